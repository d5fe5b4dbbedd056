import type { Database } from "../../contracts/engine";
import type { Script } from "../../contracts/migration-target";
import type { MigrationSource } from "../../contracts/migrations";
import type { Review } from "../../contracts/plan-review";
import type { RoundTrip } from "../../contracts/round-trip";
import type { Schema, SqlFile } from "../../contracts/schema";
import { whyNoDown } from "./rollback";
import { reasonNotBuilt } from "./schema/drift";
import { type SchemaRoles, schemaRolesOf } from "./schema/roles";
import { listed } from "./schema/shared";

async function rehearseBothWays(
  { schema, scratchServer }: SchemaRoles,
  source: MigrationSource,
  ups: Script[],
  signal: AbortSignal | undefined,
): Promise<RoundTrip> {
  const live = await schema.read(source.ledger, signal);
  const start = { file: "The target's schema", sql: await scratchServer.dump(live) };
  const build = (files: SqlFile[]): Promise<Schema> =>
    scratchServer.build([start, ...files], { like: live, signal });
  const before = await build([]);
  const downs = ups.toReversed().flatMap(({ down }) => down ?? []);
  const after = await build([...ups, ...downs]).catch(reasonNotBuilt);
  if (typeof after === "string") {
    // The downs are to blame only if the plan itself runs.
    await build(ups);
    return { outcome: "fails", reason: after, changes: [] };
  }
  const { changes } = await scratchServer.compare(before, after, { signal });
  return { outcome: changes.length ? "differs" : "restored", changes };
}

async function roundTripOf(
  source: MigrationSource,
  database: Database,
  ups: Script[],
  signal: AbortSignal | undefined,
): Promise<RoundTrip> {
  const lacking = ups.filter(({ down }) => !down);
  if (lacking.length > 0)
    return {
      outcome: "no-down",
      reason: listed(lacking.map(whyNoDown)),
      changes: [],
    };
  try {
    return await rehearseBothWays(schemaRolesOf(database), source, ups, signal);
  } catch (error) {
    return { outcome: "unknown", reason: reasonNotBuilt(error), changes: [] };
  }
}

/**
 * Adds to the review of a forward plan whether its down migrations bring the schema back. A history
 * that has no down migration at all is not asked for one.
 */
export async function withRoundTrip(
  review: Review,
  source: MigrationSource,
  database: Database,
  ups: Script[],
  signal?: AbortSignal,
): Promise<Review> {
  const usesDowns = source.migrations.some(({ down, whyNoDown: reason }) => down ?? reason);
  if (review.direction === "down" || ups.length === 0 || !usesDowns) return review;
  return { ...review, roundTrip: await roundTripOf(source, database, ups, signal) };
}
