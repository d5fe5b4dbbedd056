import { basename } from "node:path";
import type { Database } from "../../../contracts/engine";
import type { Migrator, Script } from "../../../contracts/migration-target";
import type { DatabaseStatus, Target } from "../../../contracts/migrations";
import type { Schema, SchemaDiff, SqlFile } from "../../../contracts/schema";
import type {
  DriftReport,
  SchemaCommands,
  SyncMode,
  SyncRequest,
  SyncResult,
} from "../../../contracts/schema-commands";
import { plural } from "../../../lib/format";
import { StudioError } from "../../base/errors";
import { writeFileAtomically } from "../../base/write-file";
import type { GuardedSource } from "../other-tools/guard";
import { driftFrom } from "./drift";
import { noSchemaComparison, type SchemaRoles } from "./roles";
import {
  assertAdditive,
  nothingToCompareError,
  readSchemaFile,
  standsElsewhereError,
  toSyncPlan,
  unsignableError,
  wouldOverwriteError,
} from "./shared";

const ADOPT_INSTEAD = `-- No migration is recorded as applied, so there is no SQL to offer.
-- If the migrations made this schema, record them with: studio db sign
`;

interface Subject extends SchemaRoles {
  database: Database;
  source: GuardedSource;
  schemaFile: string;
}

function declared({ schemaFile }: Subject): SqlFile {
  const file = readSchemaFile(schemaFile);
  if (file) return file;
  throw new StudioError({
    code: "not_found",
    message: `There is no ${schemaFile}.`,
    why: "That file declares the schema to bring the database to.",
    fix: 'Write it, or take it from a database with "studio db infer".',
  });
}

async function producesDeclared(
  subject: Subject,
  files: SqlFile[],
  like: Schema,
): Promise<boolean> {
  const { scratchServer } = subject;
  const produced = await scratchServer.build(files, { like });
  const wanted = await scratchServer.build([declared(subject)], { like });
  return (await scratchServer.compare(produced, wanted)).changes.length === 0;
}

/** `db init` is for a database with no migrations, or whose migrations give the declared schema. */
async function assertMayInit(subject: Subject, live: Schema, signal?: AbortSignal): Promise<void> {
  const { database, source } = subject;
  const status = await source.statusOf(database, signal);
  const begun = status.migrations.filter(({ state }) => state !== "pending");
  if (begun.length === 0) return;
  const isSound = begun.every(({ state }) => state === "applied");
  if (isSound && (await producesDeclared(subject, source.historyOf(status), live))) return;
  throw standsElsewhereError(
    status.offGraph ?? (status.position.join(" and ") || "a failed migration"),
  );
}

async function diffToDeclared(
  subject: Subject,
  mode: SyncMode,
  signal: AbortSignal | undefined,
): Promise<SchemaDiff & { live: Schema }> {
  const { database, source, schema, scratchServer } = subject;
  const file = declared(subject);
  const live = await schema.read(source.ledger, signal);
  if (mode === "init") await assertMayInit(subject, live, signal);
  const wanted = await scratchServer.build([file], { like: live, signal });
  const leftOut = await source.otherLedgersIn(database, signal);
  const diff = await scratchServer.compare(live, wanted, { live: "from", leftOut, signal });
  if (mode === "init") assertAdditive(diff.steps);
  return { ...diff, live };
}

/**
 * After `db init`: whether the history's head is the very schema that was just built, so that it
 * can be recorded.
 */
async function signingOf(
  subject: Subject,
  like: Schema,
): Promise<{ sign: boolean; note?: string }> {
  const { database, source, schemaFile } = subject;
  const { history } = await source.statusOf(database);
  if (source.migrations.length === 0 || history.length > 0) return { sign: false };
  if (!(await producesDeclared(subject, source.migrations, like)))
    return {
      sign: false,
      note: `No migration is recorded as applied, since ${basename(schemaFile)} differs from what the migrations produce.`,
    };
  for (const script of source.migrations) {
    const { steps } = await database.migrations.outline(script);
    if (steps.some((step) => step.insertsRows))
      return {
        sign: false,
        note: `No migration is recorded as applied, since ${script.id} inserts rows that this database lacks. Add them, then run "studio db sign".`,
      };
  }
  return {
    sign: true,
    note: `Recorded ${plural(source.migrations.length, "migration")} as applied, since they produce this very schema.`,
  };
}

async function verify(subject: Subject, signal?: AbortSignal): Promise<DriftReport> {
  const { database, source, schema, scratchServer, schemaFile } = subject;
  const status = await source.statusOf(database, signal);
  const applied = source.historyOf(status);
  const file = source.migrations.length === 0 ? readSchemaFile(schemaFile) : undefined;
  const live = await schema.read(source.ledger, signal);
  const expected = await scratchServer.build(file ? [file] : applied, { like: live, signal });
  const leftOut = await source.otherLedgersIn(database, signal);
  const { changes } = await scratchServer.compare(expected, live, { live: "to", leftOut, signal });
  const against = file ? basename(schemaFile) : plural(applied.length, "applied migration");
  const report = { against, drift: changes, sql: "", warnings: status.warnings };
  if (changes.length === 0) return report;
  // Measured against nothing, everything is drift, and the SQL to reconcile it would drop every
  // table.
  if (!file && source.migrations.length === 0) throw nothingToCompareError(schemaFile);
  if (!file && applied.length === 0) return { ...report, sql: ADOPT_INSTEAD };
  const { sql } = await scratchServer.compare(live, expected, { live: "from", leftOut, signal });
  return { ...report, sql };
}

async function sync(
  subject: Subject,
  migrator: Migrator,
  { mode, options, approve }: SyncRequest,
): Promise<SyncResult> {
  if (!migrator.runUnrecorded) throw noSchemaComparison(subject.database.engine);
  const { steps, unwritten, sql, live } = await diffToDeclared(subject, mode, options.signal);
  const plan = toSyncPlan(steps, unwritten);
  approve(plan);
  const maySign = mode === "init" && !plan.unwritten;
  const signing = maySign ? await signingOf(subject, live) : { sign: false, note: plan.note };
  const script = { id: `db ${mode}`, file: "the generated SQL", sql, checksum: plan.id };
  if (steps.length > 0) await migrator.runUnrecorded(script);
  if (signing.sign) await migrator.markApplied(subject.source.migrations);
  return { ...plan, note: signing.note };
}

async function infer(
  { source, schema, scratchServer, schemaFile }: Subject,
  force: boolean,
  signal?: AbortSignal,
): Promise<{ file: string }> {
  const sql = await scratchServer.dump(await schema.read(source.ledger, signal));
  const present = readSchemaFile(schemaFile)?.sql;
  if (present?.trim() && present !== sql && !force) throw wouldOverwriteError(schemaFile);
  writeFileAtomically(schemaFile, sql);
  return { file: schemaFile };
}

function assertNothingBeyond({ migrations }: DatabaseStatus, scripts: Script[]): void {
  const beyond = migrations.filter(
    ({ id, state }) => state !== "pending" && !scripts.some((script) => script.id === id),
  );
  if (beyond.length === 0) return;
  throw unsignableError(
    beyond.map(({ id }) => ({
      kind: "ledger entry",
      object: id,
      change: "added",
      detail: "it lies beyond that point",
    })),
  );
}

async function sign(
  subject: Subject,
  migrator: Migrator,
  target: Target,
  signal?: AbortSignal,
): Promise<string[]> {
  const { database, source } = subject;
  const scripts = source.historyTo(target);
  const status = await source.statusToAdopt(database, scripts, signal);
  assertNothingBeyond(status, scripts);
  const changes = await driftFrom(subject, scripts, signal);
  if (changes.length > 0) throw unsignableError(changes);
  const applied = new Set(
    status.migrations.filter(({ state }) => state === "applied").map(({ id }) => id),
  );
  const unrecorded = scripts.filter(({ id }) => !applied.has(id));
  if (unrecorded.length > 0) await migrator.markApplied(unrecorded);
  return unrecorded.map(({ id }) => id);
}

/** The `db` commands for every source whose ledger the studio writes itself. */
export function nativeCommands(subject: Subject): SchemaCommands {
  const { database, source } = subject;
  return {
    verify: (signal) => verify(subject, signal),
    async planSync(mode, signal) {
      const { steps, unwritten } = await diffToDeclared(subject, mode, signal);
      return toSyncPlan(steps, unwritten);
    },
    sync: (request) =>
      database.migrations.withLock(source.ledger, request.options, (migrator) =>
        sync(subject, migrator, request),
      ),
    infer: (force, signal) => infer(subject, force, signal),
    sign: (target, options) =>
      database.migrations.withLock(source.ledger, options, (migrator) =>
        sign(subject, migrator, target, options.signal),
      ),
  };
}
