import { cursorReply, type Exchange, type Responder, refusal } from "./mongo-proxy";

const CREATE_IMPLICITLY = ["insert", "update", "findAndModify", "createIndexes"];

/** A command, with the collection that it names. */
type Call = Exchange & { db: string; name: string; ns: string };

/** A command's fields, without its name and those that the driver adds. */
const optionsOf = (command) =>
  Object.fromEntries(
    Object.entries(command)
      .slice(1)
      .filter(([name]) => !/^(\$|lsid|writeConcern|maxTimeMS|comment)/.test(name)),
  );

async function aggregate({ command, ask, name, ns }: Call) {
  const [stage = {}, ...later] = command.pipeline ?? [];
  const indexes = async () => (await ask({ listIndexes: name })).cursor?.firstBatch ?? [];
  if (stage.$sample)
    return ask({ ...command, pipeline: [{ $limit: stage.$sample.size }, ...later] });
  if (stage.$collStats) {
    const indexSizes = Object.fromEntries((await indexes()).map((index) => [index.name, 4096]));
    const storageStats = {
      count: (await ask({ count: name })).n,
      storageSize: 20_480,
      totalIndexSize: 4096 * Object.keys(indexSizes).length,
      indexSizes,
    };
    return cursorReply(ns, [{ ns, storageStats }]);
  }
  if (!stage.$indexStats) return undefined;
  const accesses = { ops: 0, since: new Date(0) };
  const stats = (await indexes()).map((spec) => ({
    name: spec.name,
    key: spec.key,
    accesses,
    spec,
  }));
  return cursorReply(ns, stats);
}

/** jongodb ignores projections. This applies the plain kind: top-level fields, kept or left out. */
async function find({ command, ask }: Call) {
  const projection = command.projection ?? {};
  if (Object.keys(projection).length === 0) return undefined;
  const reply = await ask(command);
  const includes = Object.values(projection).some(Boolean);
  const keeps = ([field]) =>
    field in projection ? Boolean(projection[field]) : field === "_id" || !includes;
  if (reply.cursor)
    reply.cursor.firstBatch = reply.cursor.firstBatch.map((document) =>
      Object.fromEntries(Object.entries(document).filter(keeps)),
    );
  return reply;
}

/**
 * The catalog commands that jongodb lacks, in the reply shapes of MongoDB's manual. A collection is
 * known once it has been created or written to through the proxy. Validators are kept, not
 * enforced.
 */
export function catalogResponder(): Responder {
  const collections = new Map<
    string,
    { db: string; name: string; options: Record<string, unknown> }
  >();
  const answers: Record<string, (call: Call) => ReturnType<Responder>> = {
    aggregate,
    find,
    listDatabases() {
      const names = new Set([...collections.values()].map(({ db }) => db));
      return { databases: [...names].map((name) => ({ name })) };
    },
    listCollections({ command, db }) {
      const found = [...collections.values()].filter(
        (one) => one.db === db && (command.filter?.name ?? one.name) === one.name,
      );
      return cursorReply(
        `${db}.$cmd.listCollections`,
        found.map(({ name, options }) => ({
          name,
          type: options.viewOn ? "view" : "collection",
          ...(!command.nameOnly && { options, info: { readOnly: false } }),
        })),
      );
    },
    create({ command, db, name, ns }) {
      if (collections.has(ns)) return refusal(48, `Collection ${ns} already exists.`);
      collections.set(ns, { db, name, options: optionsOf(command) });
      return {};
    },
    collMod({ command, ns }) {
      const known = collections.get(ns);
      if (!known) return refusal(26, "ns does not exist");
      Object.assign(known.options, optionsOf(command));
      return {};
    },
    async drop({ ask, name, ns }) {
      await ask({ delete: name, deletes: [{ q: {}, limit: 0 }] });
      collections.delete(ns);
      return { ns, nIndexesWas: 1 };
    },
  };

  return async (exchange) => {
    const [[verb, name]] = Object.entries(exchange.command);
    const db = exchange.command.$db;
    const ns = `${db}.${name}`;
    if (CREATE_IMPLICITLY.includes(verb) && !collections.has(ns))
      collections.set(ns, { db, name, options: {} });
    return answers[verb]?.({ ...exchange, db, name, ns });
  };
}
