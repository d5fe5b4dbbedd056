import type { Database } from "../../contracts/engine";
import type { Mark } from "../../contracts/monitoring";
import type { Project } from "../../contracts/project";
import type { StatePart } from "../../contracts/state";
import { SharedReading } from "../base/shared-reading";
import { jobsOf } from "../migrations/jobs";
import { sourceOrEmpty } from "../migrations/sources/find-source";
import { lookupFor } from "../migrations/sources/lookup";

/** Just under the pace at which a page asks, so that many pages cause no more readings than one. */
const FRESH_MS = 4900;
const DAY_MS = 86_400_000;
const MAX_MARKS = 200;

const MARKS: StatePart<SharedReading<Mark[]>> = {
  name: "marks",
  create: (clock) => new SharedReading(clock),
};

/** From the ledger, so that what a deploy applied with another tool is marked too. */
async function readMarks(project: Project, database: Database): Promise<Mark[]> {
  const lookup = lookupFor(project, database);
  if (lookup.noneFor) return [];
  const source = await (await sourceOrEmpty(lookup)).asIn(database);
  const { history } = await source.statusOf(database);
  const jobs = jobsOf(database);
  return history
    .map(({ id, at, state }) => ({
      id,
      failed: state === "failed",
      // Not every ledger says when.
      at: at
        ? Date.parse(at)
        : (jobs.findLast(({ applied }) => applied.some((done) => done.id === id))?.startedAt ?? 0),
    }))
    .filter(({ at }) => at > database.state.clock.now() - DAY_MS)
    .slice(-MAX_MARKS);
}

export function migrationMarks(project: Project, database: Database): Promise<Mark[]> {
  return database.state.get(MARKS).get(FRESH_MS, () => readMarks(project, database));
}
