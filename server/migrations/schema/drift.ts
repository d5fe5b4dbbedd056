import type { Database } from "../../../contracts/engine";
import type { Script } from "../../../contracts/migration-target";
import type { SchemaChange } from "../../../contracts/schema";
import { isStudioError } from "../../base/errors";
import type { GuardedSource } from "../other-tools/guard";
import type { SchemaRoles } from "./roles";

const BUILD_FAILURES = ["scratch_failed", "embedded_failed", "unsupported", "invalid_migrations"];

/** Why a schema could not be built. Any other failure, such as a cancel, is thrown again. */
export function reasonNotBuilt(error: unknown): string {
  if (!isStudioError(error) || !BUILD_FAILURES.includes(error.body.code)) throw error;
  return `${error.message} ${error.body.why}`;
}

/** How a database differs from the schema that these migrations build. */
export async function driftFrom(
  {
    database,
    source,
    schema,
    scratchServer,
  }: SchemaRoles & { database: Database; source: GuardedSource },
  scripts: Script[],
  signal: AbortSignal | undefined,
): Promise<SchemaChange[]> {
  const live = await schema.read(source.ledger, signal);
  const expected = await scratchServer.build(scripts, { like: live, signal });
  const leftOut = await source.otherLedgersIn(database, signal);
  return (await scratchServer.compare(expected, live, { live: "to", leftOut, signal })).changes;
}
