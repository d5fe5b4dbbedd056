import type { SchemaChange } from "../../../../../contracts/schema";
import { isStudioError } from "../../../../base/errors";
import { RESET_SESSION } from "../../migrations/execution";
import type { ParsedStatement } from "../../migrations/parse-script";
import { diffFacts } from "../../schema/delta";
import { describeChanges } from "../../schema/describe";
import { without, withoutGrants } from "../../schema/facts";
import { type PostgresSchema, readScratchSchema } from "../../schema/read-schema";
import { creationScript, PRINTED_SQL } from "../../schema/scratch-server";
import { majorVersion } from "../../schema/versions";
import { replay, supplyRole } from "../../scratch/replay";
import { type Scratch, withScratch } from "../../scratch/scratch-database";
import { copyInvalidity } from "./invalid-indexes";
import { CannotRehearse, type RehearsalRequest, type RehearsedStep, Rehearser } from "./rehearser";
import { type Catalog, readCatalog } from "./shapes";

export interface Rehearsal {
  /** The target's schema, as rebuilt. */
  start: Catalog;
  steps: Map<ParsedStatement, RehearsedStep>;
  changes: SchemaChange[];
  serverVersion: number;
}

/** Never installed for a rehearsal, so that no copied function can reach another server. */
const NETWORK_EXTENSIONS = ["dblink", "http", "pg_net"];

/** Builds the target's schema on the scratch database. Returns the extensions that it left out. */
async function buildTarget(scratch: Scratch, live: PostgresSchema): Promise<string[]> {
  const available = (
    await scratch.session.run("SELECT name FROM pg_available_extensions")
  ).rows.flat();
  const lacking = live.facts.flatMap(({ id }) =>
    id.kind === "extension" &&
    (!available.includes(id.name) || NETWORK_EXTENSIONS.includes(id.name))
      ? [id.name]
      : [],
  );
  // A missing extension matters only if something depends on it, and then the build fails.
  const sql = await creationScript(
    without(live, ({ id }) => id.kind === "extension" && lacking.includes(id.name)),
  );
  await replay(scratch, [{ file: "The target's schema", sql }]).catch((error: unknown) => {
    if (!isStudioError(error, "scratch_failed")) throw error;
    const cause = lacking.length
      ? `It has no extension ${lacking.join(", ")}; set SHADOW_DATABASE_URL to a server that does. `
      : "";
    throw new CannotRehearse(
      `The target's schema cannot be built on the scratch server. ${cause}PostgreSQL said: ${error.body.why}`,
    );
  });
  return lacking;
}

async function changesIn(
  scratch: Scratch,
  live: PostgresSchema,
  lacking: string[],
  sql: string,
): Promise<SchemaChange[]> {
  const before = withoutGrants(
    without(live, ({ id }) => id.kind === "extension" && lacking.includes(id.name)),
  );
  const deltas = await diffFacts(before, withoutGrants(await readScratchSchema(scratch)));
  // Rebuilding an object can change how it is printed, and repairs an invalid index. That counts as
  // a change only if the plan names the object.
  const isArtefact = (delta: (typeof deltas)[number]): boolean =>
    delta.verb === "set" &&
    (PRINTED_SQL.test(delta.attr) || delta.attr === "valid") &&
    !("name" in delta.id && sql.toLowerCase().includes(delta.id.name.toLowerCase()));
  return describeChanges(deltas.filter((delta) => !isArtefact(delta)));
}

/**
 * Builds the target's schema, without its rows, on a scratch database, and runs the plan there one
 * statement at a time.
 */
export function rehearse(request: RehearsalRequest): Promise<Rehearsal> {
  const { live, migrations, targetRoles, signal } = request;
  const sql = migrations
    .flat()
    .flatMap((segment) => segment.statements.map((statement) => statement.sql));
  return withScratch({ sql, surroundings: live.surroundings, signal }, async (scratch) => {
    const { session } = scratch;
    // The target's roles are created first, so that creating one again fails as it would on the
    // target.
    const mentioned = targetRoles.filter(
      (role) =>
        scratch.isPrivate &&
        !role.startsWith("pg_") &&
        sql.some((text) => text.toLowerCase().includes(role.toLowerCase())),
    );
    for (const role of mentioned) await supplyRole(scratch, role);
    const lacking = await buildTarget(scratch, live);
    await session.run(`CREATE SCHEMA IF NOT EXISTS ${live.surroundings.currentSchema}`);
    await copyInvalidity(scratch, request.invalidIndexes, sql.join("\n"));
    const start = await readCatalog(session, undefined, () => true);
    const rehearser = new Rehearser(scratch, request, lacking, start);
    await request.withRows?.start(scratch, start);
    await rehearser.runAll();
    await request.withRows?.finish(rehearser.steps);
    await session.run(`${RESET_SESSION}; ${scratch.setup}`);
    const serverVersion = await majorVersion(session);
    return {
      start,
      steps: rehearser.steps,
      changes: await changesIn(scratch, live, lacking, sql.join("\n")),
      serverVersion,
    };
  });
}
