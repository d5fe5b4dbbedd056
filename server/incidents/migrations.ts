import type { Database } from "../../contracts/engine";
import type { IncidentMigration, IncidentSummary } from "../../contracts/incidents";
import type { ApplyJob } from "../../contracts/jobs";
import type { Project } from "../../contracts/project";
import { jobsOf } from "../migrations/jobs";
import { ledgerWatchOf } from "../monitoring/ledger-watch";

const JUST_BEFORE_MS = 3_600_000;
/** A migration that held the lock is recorded as it commits, a moment after it was last seen. */
const LATE_MS = 5000;
const MAX_MIGRATIONS = 50;

/** What a job did that no ledger shows: a step that still runs, one that failed, and a rollback. */
function unrecorded(job: ApplyJob): IncidentMigration[] {
  const { startedAt: at, state, direction, applied, planned } = job;
  const undone = direction === "down" ? applied : [];
  const stoppedAt = job.phase === "applying" ? planned[applied.length] : undefined;
  const entries = undone.map(
    ({ id }): IncidentMigration => ({ id, at, state: "rolled-back", by: null }),
  );
  if (stoppedAt && state !== "done")
    entries.push({
      id: stoppedAt,
      at,
      state: state === "running" ? "running" : "failed",
      by: null,
    });
  return entries;
}

function around(entries: IncidentMigration[], incident: IncidentSummary): IncidentMigration[] {
  const near = entries.filter(
    ({ at, notBefore = at }) =>
      at >= incident.startedAt - JUST_BEFORE_MS && notBefore <= incident.lastSeenAt + LATE_MS,
  );
  const byId = new Map(near.sort((a, b) => a.at - b.at).map((entry) => [entry.id, entry]));
  return [...byId.values()].sort((a, b) => a.at - b.at).slice(-MAX_MIGRATIONS);
}

/** Those of the hour before an incident, and during it. Rejects if the ledger cannot be read. */
export async function migrationsAround(
  project: Project,
  database: Database,
  incident: IncidentSummary,
): Promise<IncidentMigration[]> {
  const recorded = await ledgerWatchOf(database).read(project, database, 0);
  return around([...jobsOf(database).flatMap(unrecorded), ...recorded], incident);
}

/** The same, from the last reading of the ledger. Null if none is known to have run. */
export function knownMigrationsAround(
  database: Database,
  incident: IncidentSummary,
): IncidentMigration[] | null {
  const known = [...jobsOf(database).flatMap(unrecorded), ...ledgerWatchOf(database).latest];
  const near = around(known, incident);
  return near.length > 0 ? near : null;
}
