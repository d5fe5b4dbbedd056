import type { Database } from "../../contracts/engine";
import type { Mark } from "../../contracts/monitoring";
import type { Project } from "../../contracts/project";
import { ledgerWatchOf } from "./ledger-watch";

/** Just under the pace at which a page asks, so that many pages cause no more readings than one. */
const FRESH_MS = 4900;
const DAY_MS = 86_400_000;
const MAX_MARKS = 200;

export async function migrationMarks(project: Project, database: Database): Promise<Mark[]> {
  const entries = await ledgerWatchOf(database).read(project, database, FRESH_MS);
  return entries
    .map(({ id, at, state }) => ({ id, failed: state === "failed", at }))
    .filter(({ at }) => at > database.state.clock.now() - DAY_MS)
    .slice(-MAX_MARKS);
}
