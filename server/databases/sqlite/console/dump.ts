// The output of sqlite3's .dump switches foreign keys off, which works only outside a transaction.
import type { ScriptRequest } from "../../../../contracts/console";
import type { Effect } from "../../sql/parser";
import { sqliteParser } from "../parser";
import { controlOf, hasWord, type SqliteNode } from "../syntax/kinds";

export const LOADS_DUMP: Effect = { kind: "immediate", why: "loads a dump" };

export const WHY_AT_ONCE =
  "It is a dump, which runs in its own transaction with foreign keys off. All of it is committed, or none.";

/** Nothing that removes or changes a row, which a foreign key would have had to follow. */
function onlyAdds(node: SqliteNode): boolean {
  const { verb, tokens, pragma } = node;
  if (verb === "INSERT") return !hasWord(node, "OR") && !hasWord(node, "CONFLICT");
  if (verb === "DELETE") return tokens.length === 3 && tokens[2]?.text === "sqlite_sequence";
  return verb === "CREATE" || verb === "ANALYZE" || pragma?.name === "writable_schema";
}

export async function isDump({ sql, at, explain }: ScriptRequest): Promise<boolean> {
  if (at !== undefined || explain || !/foreign_keys/i.test(sql)) return false;
  const [first, begin, ...rest] = (await sqliteParser.splitScript(sql)).map(({ node }) => node);
  const commit = rest.pop();
  if (!first?.pragma || !begin || !commit) return false;
  const { name, argument = "" } = first.pragma;
  return (
    name === "foreign_keys" &&
    /^(off|no|false|0)$/i.test(argument) &&
    controlOf(begin) === "begin" &&
    controlOf(commit) === "commit" &&
    rest.every((node) => !node || onlyAdds(node))
  );
}
