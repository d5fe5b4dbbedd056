import { StudioError } from "../../../../base/errors";

export function wrongShapeError(table: string, why: string): StudioError {
  return new StudioError({
    code: "migration_blocked",
    message: `${table} is not a ledger that the studio can read.`,
    why: `${why} It may be an application's table, or be written by another version of the tool.`,
    fix: "If it is the tool's, use a version of the tool that the studio supports. If not, rename the table.",
  });
}
