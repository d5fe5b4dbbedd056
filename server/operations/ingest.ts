import { z } from "zod";
import type { Database } from "../../contracts/engine";
import { currentIngestToken } from "../access/ingest-token";
import { StudioError } from "../base/errors";
import { reportSchema } from "../monitoring/applications/report-schema";
import { missingGaugeWarnings, snapshotsOf } from "../monitoring/applications/snapshots";
import { monitorOf } from "../monitoring/monitor";
import { defineOperation } from "./operation";
import { atLeader } from "./owning-replica";

/** Opening a sibling from the switcher must not change where a report without a name goes. */
function reportedDatabase(name: string | undefined, all: Database[]): Database | undefined {
  const given = all.filter(
    ({ settings }) => settings.origin !== "sibling" && settings.origin !== "scratch",
  );
  if (name === undefined && given.length === 1) return given[0];
  return all.find(({ settings }) => settings.name === (name ?? "default"));
}

export const ingestMetrics = defineOperation({
  owningReplica: atLeader("metrics.ingest"),
  permission: "ingest",
  scope: "studio",
  input: reportSchema.extend({ database: z.string().max(100).optional() }),
  run({ database: name, ...report }, { allDatabases }) {
    const database = reportedDatabase(name, allDatabases());
    // The holder of an ingest token is not told which databases there are.
    if (!database) {
      throw new StudioError({
        code: "not_found",
        message: name
          ? "The studio has no database of that name."
          : "The report does not say which database it is about.",
        why: "A pool is shown under the studio's name for its database.",
        fix: "Set STUDIO_DATABASE in the application to that name.",
      });
    }
    const snapshots = snapshotsOf(report, { application: "app", instance: "default" });
    for (const snapshot of snapshots) monitorOf(database).applications.receive(snapshot, "push");
    const warnings = snapshots.flatMap(missingGaugeWarnings);
    return { pools: snapshots.length, ...(warnings.length > 0 && { warnings }) };
  },
});

export const readIngestSetup = defineOperation({
  permission: "configure",
  scope: "studio",
  input: z.object({ database: z.string() }),
  run: ({ database }, { getDatabase }) => ({
    database: getDatabase(database).settings.name,
    ...currentIngestToken(),
  }),
  audit: null,
});
