import { z } from "zod";
import type { Database } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import { currentIngestToken } from "../access/ingest-token";
import { isStudioError, StudioError } from "../base/errors";
import { type Place, type Placing, placePools } from "../monitoring/applications/otel/placing";
import { OTEL_LIMITS, resourceSchema } from "../monitoring/applications/otel/points";
import { type OtelPool, poolsOf } from "../monitoring/applications/otel/pools";
import { reportSchema } from "../monitoring/applications/report-schema";
import { snapshotsOf, warningsAbout } from "../monitoring/applications/snapshots";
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
    const warnings = snapshots.flatMap(warningsAbout);
    return { pools: snapshots.length, ...(warnings.length > 0 && { warnings }) };
  },
});

const MAX_PROBLEMS = 10;

const placeOf = (database: Database): Place => ({
  name: database.settings.name,
  address: database.address,
  isSibling: database.settings.origin === "sibling",
  has: (pool) => monitorOf(database).applications.has(pool),
});

function takePool(
  pool: OtelPool,
  { name, warning }: Placing,
  all: Database[],
): { refused: number; warnings: ErrorBody[] } {
  const database = all.find(({ settings }) => settings.name === name);
  const warnings = warning ? [warning] : [];
  if (!database) {
    // Its owner may be looking at any of them.
    if (warning) for (const one of all) monitorOf(one).applications.warnOfStray(warning);
    return { refused: pool.points.length, warnings };
  }
  try {
    const { snapshot, refused } = monitorOf(database).applications.receiveOtel(pool, warnings);
    return { refused, warnings: snapshot.notes ?? [] };
  } catch (error) {
    if (!isStudioError(error, "too_large")) throw error;
    return { refused: pool.points.length, warnings: [error.body] };
  }
}

/** Takes what an OTLP request says of pools. One that cannot be shown does not stop the others. */
export const ingestOtelMetrics = defineOperation({
  owningReplica: atLeader("metrics.ingest-otel"),
  permission: "ingest",
  scope: "studio",
  input: z.object({
    resources: z.array(resourceSchema).max(OTEL_LIMITS.points),
    named: z.string().max(100).optional(),
  }),
  run({ resources, named }, { allDatabases }) {
    const all = allDatabases();
    const usual = reportedDatabase(undefined, all)?.settings.name;
    const places = all.map(placeOf);
    const taken = resources
      .flatMap((resource) => placePools(poolsOf(resource), places, { named, usual }))
      .map(([pool, placing]) => takePool(pool, placing, all));
    const problems = taken.flatMap(({ warnings }) =>
      warnings.map(({ message, why, fix }) => `${message} ${why} ${fix}`),
    );
    return {
      rejected: taken.reduce((total, { refused }) => total + refused, 0),
      problems: [...new Set(problems)].slice(0, MAX_PROBLEMS),
    };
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
