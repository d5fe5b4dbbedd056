import { z } from "zod";

/** A serialised command of Prisma Next's MongoDB target. */
export const commandSchema = z.looseObject({ kind: z.string(), collection: z.string().optional() });

type Command = z.output<typeof commandSchema>;

const keysSchema = z
  .array(z.object({ field: z.string(), direction: z.union([z.number(), z.string()]) }))
  .catch([]);

function indexText({ keys, ...options }: Record<string, unknown>): string {
  const fields = keysSchema.parse(keys);
  const name = fields.map(({ field, direction }) => `${field}_${direction}`).join("_");
  // Written out, since an object would reorder a field with a number for a name.
  const key = fields
    .map(({ field, direction }) => `${JSON.stringify(field)}:${JSON.stringify(direction)}`)
    .join();
  return `{"key":{${key}},${JSON.stringify({ name, ...options }).slice(1)}`;
}

function databaseCommandOf({ kind, collection, ...rest }: Command): object {
  switch (kind) {
    case "dropIndex":
      return { dropIndexes: collection, index: rest.name };
    case "createCollection":
      return { create: collection, ...rest };
    case "dropCollection":
      return { drop: collection };
    case "rawInsertOne":
    case "rawInsertMany":
      return { insert: collection, documents: rest.documents ?? [rest.document] };
    case "rawUpdateOne":
    case "rawUpdateMany":
      return {
        update: collection,
        updates: [{ q: rest.filter, u: rest.update, multi: kind === "rawUpdateMany" }],
      };
    case "rawDeleteOne":
    case "rawDeleteMany":
      return {
        delete: collection,
        deletes: [{ q: rest.filter, limit: kind === "rawDeleteOne" ? 1 : 0 }],
      };
    // collMod is the same in both. Any other kind keeps its name, and the review says that it was
    // not checked.
    default:
      return { [kind]: collection ?? 1, ...rest };
  }
}

/**
 * As a list of database commands, for showing and reviewing only. Prisma Next's own runner runs the
 * operations.
 */
export function commandListOf(ops: { label: string; commands: Command[] }[]): string {
  const textOf = (command: Command): string => {
    const { kind, collection, ...rest } = command;
    return kind === "createIndex"
      ? `{"createIndexes":${JSON.stringify(collection)},"indexes":[${indexText(rest)}]}`
      : JSON.stringify(databaseCommandOf(command));
  };
  const lines = ops.flatMap(({ label, commands }) => [
    `  // ${label.replace(/\s+/g, " ")}`,
    ...commands.map((command) => `  ${textOf(command)},`),
  ]);
  return ["[", ...lines, "]"].join("\n");
}
