import { StudioError } from "../errors";

/** A fault in the migration files themselves. `place` is "file:line". */
export function historyError(place: string, problem: string, why: string, fix: string): StudioError {
  return new StudioError({ code: "invalid_migrations", message: `${place}: ${problem}`, why, fix });
}
