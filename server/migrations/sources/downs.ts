import { basename } from "node:path";
import type { Script } from "../../../contracts/migration-target";
import { sha256, withUnixLineEnds } from "./migration-files";
import { holdsSql } from "./sql-comments";

export type Down = Pick<Script, "down" | "whyNoDown">;

/** How an author says that a down without statements is meant. */
const NOTHING_TO_UNDO = /^--[ \t]*nothing to undo\.?[ \t]*$/im;

export function downScript(id: string, file: string, sql: string): Script {
  return { id, file, sql, checksum: sha256(withUnixLineEnds(sql)), isDown: true };
}

/**
 * The down of a SQL migration. One that is blank was probably never written, and running it would
 * record a rollback that did not happen.
 */
export function sqlDown(id: string, file: string, sql: string | undefined): Down {
  if (sql === undefined) return {};
  if (holdsSql(sql) || NOTHING_TO_UNDO.test(sql)) return { down: downScript(id, file, sql) };
  return {
    whyNoDown: `The down migration in ${basename(file)} has no SQL. If that is meant, add the line "-- nothing to undo" to it.`,
  };
}
