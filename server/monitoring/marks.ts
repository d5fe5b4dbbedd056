import type { Database } from "../../contracts/engine";
import type { Mark } from "../../contracts/monitoring";
import type { Project } from "../../contracts/project";
import { processWide } from "../base/process-wide";
import { SharedReading } from "../base/shared-reading";
import { allJobs } from "../migrations/jobs";
import { sourceOrEmpty } from "../migrations/sources/find-source";

/** Just under the pace at which a page asks, so that many pages cause no more readings than one. */
const FRESH_MS = 4900;
const DAY_MS = 86_400_000;
const MAX_MARKS = 200;

const readings = processWide("marks", () => new Map<string, SharedReading<Mark[]>>());

/** From the ledger, so that what a deploy applied with another tool is marked too. */
async function readMarks(project: Project, database: Database): Promise<Mark[]> {
  const { history } = await (await sourceOrEmpty(project)).statusOf(database);
  const jobs = allJobs().filter((job) => job.database === database.settings.name);
  return history
    .map(({ id, at, state }) => ({
      id,
      failed: state === "failed",
      // Not every ledger says when.
      at: at
        ? Date.parse(at)
        : (jobs.findLast(({ applied }) => applied.some((done) => done.id === id))?.startedAt ?? 0),
    }))
    .filter(({ at }) => at > Date.now() - DAY_MS)
    .slice(-MAX_MARKS);
}

export function migrationMarks(project: Project, database: Database): Promise<Mark[]> {
  const reading = readings.get(database.settings.name) ?? new SharedReading();
  readings.set(database.settings.name, reading);
  return reading.get(FRESH_MS, () => readMarks(project, database));
}
