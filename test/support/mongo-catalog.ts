import { cursorReply, type Responder, refusal } from "./mongo-proxy";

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
  const withoutEnvelope = (command) =>
    Object.fromEntries(
      Object.entries(command)
        .slice(1)
        .filter(([name]) => !/^(\$|lsid|writeConcern|maxTimeMS|comment)/.test(name)),
    );

  return async ({ command, ask }) => {
    const [[verb, name]] = Object.entries(command);
    const db = command.$db;
    const ns = `${db}.${name}`;
    const known = collections.get(ns);
    const stage = command.pipeline?.[0] ?? {};
    const indexes = async () => (await ask({ listIndexes: name })).cursor?.firstBatch ?? [];
    if (["insert", "update", "findAndModify", "createIndexes"].includes(verb) && !known)
      collections.set(ns, { db, name, options: {} });

    if (verb === "listDatabases")
      return {
        databases: [...new Set([...collections.values()].map((one) => one.db))].map((one) => ({
          name: one,
        })),
      };
    if (verb === "listCollections") {
      const found = [...collections.values()].filter(
        (one) => one.db === db && (command.filter?.name ?? one.name) === one.name,
      );
      return cursorReply(
        `${db}.$cmd.listCollections`,
        found.map((one) => ({
          name: one.name,
          type: one.options.viewOn ? "view" : "collection",
          ...(!command.nameOnly && { options: one.options, info: { readOnly: false } }),
        })),
      );
    }
    if (verb === "create") {
      if (known) return refusal(48, `Collection ${ns} already exists.`);
      collections.set(ns, { db, name, options: withoutEnvelope(command) });
      return {};
    }
    if (verb === "collMod")
      return known
        ? Object.assign(known.options, withoutEnvelope(command)) && {}
        : refusal(26, "ns does not exist");
    if (verb === "drop") {
      await ask({ delete: name, deletes: [{ q: {}, limit: 0 }] });
      collections.delete(ns);
      return { ns, nIndexesWas: 1 };
    }
    if (stage.$sample)
      return ask({
        ...command,
        pipeline: [{ $limit: stage.$sample.size }, ...command.pipeline.slice(1)],
      });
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
    if (stage.$indexStats)
      return cursorReply(
        ns,
        (await indexes()).map((spec) => ({
          name: spec.name,
          key: spec.key,
          accesses: { ops: 0, since: new Date(0) },
          spec,
        })),
      );
    // jongodb ignores projections. This applies the plain kind: top-level fields, kept or left out.
    if (verb === "find" && Object.keys(command.projection ?? {}).length > 0) {
      const { projection } = command;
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
    return undefined;
  };
}
