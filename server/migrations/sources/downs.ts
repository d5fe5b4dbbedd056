import { basename } from "node:path";
import type { Script } from "../../../contracts/migration-target";
import { isStudioError } from "../../base/errors";
import type { UndoFile } from "./folder-entries";
import { readSqlFile, sha256, withUnixLineEnds } from "./migration-files";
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

export type DownReader = (id: string, file: string, text: string) => Down;

/** A down file that cannot be read stops only a rollback. */
export function downInFile(id: string, file: string, read: DownReader = sqlDown): Down {
  try {
    return read(id, file, readSqlFile(file).sql);
  } catch (error) {
    if (!isStudioError(error, "invalid_migrations")) throw error;
    return { whyNoDown: `${error.message} ${error.body.why}` };
  }
}

/** The down of a migration in a plain folder. `own` is the down half of its own file. */
export function downAmong(id: string, undos: UndoFile[] = [], own: Down, read?: DownReader): Down {
  const [first] = undos;
  if (!first) return own;
  if (undos.length === 1 && !first.isShared && !own.down) return downInFile(id, first.file, read);
  const places = [...(own.down ? ["its own down section"] : []), ...undos.map(({ name }) => name)];
  const doubt =
    places.length > 1
      ? `it could be ${places.join(" or ")}`
      : `${first.name} fits another migration too`;
  return { whyNoDown: `It is not clear what undoes ${id}: ${doubt}.` };
}
