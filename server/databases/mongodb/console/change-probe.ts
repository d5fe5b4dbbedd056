import type { ChangeProbe } from "../../../../contracts/console";
import { toShell } from "../../../../lib/documents/format";
import { parseValue } from "../../../../lib/documents/parse";
import { changesOf } from "./effects";
import { queryOf } from "./query";
import { splitScript } from "./split";

/** A find for the documents that an update or a delete matches. */
export function probeOf(text: string, limit: number): ChangeProbe | undefined {
  const [statement] = splitScript(text);
  if (!statement?.links.some(({ args }) => args)) return undefined;
  const query = queryOf(statement);
  const { database, collection, method, parts } = query;
  const filter = parts.get("filter");
  if (!filter || changesOf(query) !== "documents") return undefined;
  const db = database === undefined ? "db" : `db.getSiblingDB(${JSON.stringify(database)})`;
  const find = `${db}.getCollection(${JSON.stringify(collection)}).find`;
  const options = ["sort", "collation"].flatMap((name) => {
    const value = parts.get(name);
    return value ? `.${name}(${toShell(value)})` : [];
  });
  return {
    table: { schema: database, table: collection },
    query: `${find}(${toShell(filter)})${options.join("")}.limit(${method.includes("One") ? 1 : limit})`,
    deletes: /delete|remove/i.test(method),
    lookUp: ([[, id] = ["_id", null]]) => ({
      sql: `${find}({ _id: { $eq: ${toShell(parseValue(id ?? "null"))} } })`,
      parameters: new Map(),
    }),
  };
}
