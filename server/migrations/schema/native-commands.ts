import type { Database } from "../../../contracts/engine";
import type { Project } from "../../../contracts/project";
import type { Schema, SchemaDiff, SqlFile } from "../../../contracts/schema";
import type { SchemaCommands, SyncMode } from "../../../contracts/schema-commands";
import { plural } from "../../../lib/format";
import { StudioError } from "../../base/errors";
import { writeFileAtomically } from "../../base/write-file";
import type { GuardedSource } from "../other-tools/guard";
import {
  assertAdditive,
  nothingToCompareError,
  readSchemaFile,
  schemaFileOf,
  standsElsewhereError,
  toSyncPlan,
  unsignableError,
  wouldOverwriteError,
} from "./shared";

const ADOPT_INSTEAD = `-- No migration is recorded as applied, so there is no SQL to offer.
-- If the migrations made this schema, record them with: studio db sign
`;

/** The `db` commands for every source whose ledger the studio writes itself. */
export function nativeCommands(project: Project, source: GuardedSource): SchemaCommands {
  function declared(): SqlFile {
    const file = readSchemaFile(project, source);
    if (file) return file;
    throw new StudioError({
      code: "not_found",
      message: `There is no ${schemaFileOf(project, source)}.`,
      why: "That file declares the schema to bring the database to.",
      fix: 'Write it, or take it from a database with "studio db infer".',
    });
  }

  async function sameSchema(
    { scratchServer }: Database,
    a: SqlFile[],
    b: SqlFile[],
    like: Schema,
  ): Promise<boolean> {
    return (
      (
        await scratchServer.compare(
          await scratchServer.build(a, { like }),
          await scratchServer.build(b, { like }),
        )
      ).changes.length === 0
    );
  }

  async function diffToDeclared(
    database: Database,
    mode: SyncMode,
    signal: AbortSignal | undefined,
  ): Promise<SchemaDiff & { live: Schema }> {
    const file = declared();
    const live = await database.schema.read(source.ledger, signal);
    if (mode === "init") {
      const databaseStatus = await source.statusOf(database, signal);
      const begun = databaseStatus.migrations.filter(({ state }) => state !== "pending");
      const isSound = begun.every(({ state }) => state === "applied");
      if (
        begun.length > 0 &&
        !(isSound && (await sameSchema(database, source.historyOf(databaseStatus), [file], live)))
      ) {
        throw standsElsewhereError(
          databaseStatus.offGraph ??
            (databaseStatus.position.join(" and ") || "a failed migration"),
        );
      }
    }
    const diff = await database.scratchServer.compare(
      live,
      await database.scratchServer.build([file], { like: live, signal }),
      {
        live: "from",
        leftOut: await source.otherLedgersIn(database, signal),
        signal,
      },
    );
    if (mode === "init") assertAdditive(diff.steps);
    return { ...diff, live };
  }

  /**
   * After `db init`: whether the history's head is the very schema that was just built, so that it
   * can be recorded.
   */
  async function signingOf(
    database: Database,
    like: Schema,
  ): Promise<{ sign: boolean; note?: string }> {
    const databaseStatus = await source.statusOf(database);
    if (source.migrations.length === 0 || databaseStatus.history.length > 0) return { sign: false };
    if (!(await sameSchema(database, source.migrations, [declared()], like)))
      return {
        sign: false,
        note: "No migration is recorded as applied, since schema.sql differs from what the migrations produce.",
      };
    for (const script of source.migrations) {
      if ((await database.migrations.outline(script)).steps.some((step) => step.insertsRows)) {
        return {
          sign: false,
          note: `No migration is recorded as applied, since ${script.id} inserts rows that this database lacks. Add them, then run "studio db sign".`,
        };
      }
    }
    return {
      sign: true,
      note: `Recorded ${plural(source.migrations.length, "migration")} as applied, since they produce this very schema.`,
    };
  }

  return {
    async verify(database, signal) {
      const databaseStatus = await source.statusOf(database, signal);
      const applied = source.historyOf(databaseStatus);
      const file = source.migrations.length === 0 ? readSchemaFile(project, source) : undefined;
      const live = await database.schema.read(source.ledger, signal);
      const expected = await database.scratchServer.build(file ? [file] : applied, {
        like: live,
        signal,
      });
      const leftOut = await source.otherLedgersIn(database, signal);
      const { changes: drift } = await database.scratchServer.compare(expected, live, {
        live: "to",
        leftOut,
        signal,
      });
      const against = file ? "schema.sql" : plural(applied.length, "applied migration");
      const report = { against, drift, sql: "", warnings: databaseStatus.warnings };
      if (drift.length === 0) return report;
      // Measured against nothing, everything is drift, and the SQL to reconcile it would drop every
      // table.
      if (!file && source.migrations.length === 0)
        throw nothingToCompareError(schemaFileOf(project, source));
      if (!file && applied.length === 0) return { ...report, sql: ADOPT_INSTEAD };
      return {
        ...report,
        sql: (
          await database.scratchServer.compare(live, expected, { live: "from", leftOut, signal })
        ).sql,
      };
    },
    async planSync(database, mode, signal) {
      const { steps, unwritten } = await diffToDeclared(database, mode, signal);
      return toSyncPlan(steps, unwritten);
    },
    sync: (database, { mode, options, approve }) =>
      database.migrations.withLock(source.ledger, options, async (migrator) => {
        const { steps, unwritten, sql, live } = await diffToDeclared(
          database,
          mode,
          options.signal,
        );
        const plan = toSyncPlan(steps, unwritten);
        approve(plan);
        const maySign = mode === "init" && !plan.unwritten;
        const { sign, note } = maySign
          ? await signingOf(database, live)
          : { sign: false, note: plan.note };
        if (steps.length)
          await migrator.runUnrecorded({
            id: `db ${mode}`,
            file: "the generated SQL",
            sql,
            checksum: plan.id,
          });
        if (sign) await migrator.markApplied(source.migrations);
        return { ...plan, note };
      }),
    async infer(database, force, signal) {
      const file = schemaFileOf(project, source);
      const sql = await database.scratchServer.dump(
        await database.schema.read(source.ledger, signal),
      );
      const present = readSchemaFile(project, source)?.sql;
      if (present?.trim() && present !== sql && !force) throw wouldOverwriteError(file);
      writeFileAtomically(file, sql);
      return { file };
    },
    sign: (database, target, options) =>
      database.migrations.withLock(source.ledger, options, async (migrator) => {
        const { signal } = options;
        const scripts = source.historyTo(target);
        const databaseStatus = await source.statusToAdopt(database, scripts, signal);
        const beyond = databaseStatus.migrations.filter(
          ({ id, state }) => state !== "pending" && !scripts.some((script) => script.id === id),
        );
        if (beyond.length)
          throw unsignableError(
            beyond.map(({ id }) => ({
              kind: "ledger entry",
              object: id,
              change: "added",
              detail: "it lies beyond that point",
            })),
          );
        const live = await database.schema.read(source.ledger, signal);
        const { changes } = await database.scratchServer.compare(
          await database.scratchServer.build(scripts, { like: live, signal }),
          live,
          { live: "to", leftOut: await source.otherLedgersIn(database, signal), signal },
        );
        if (changes.length) throw unsignableError(changes);
        const unrecorded = scripts.filter(
          ({ id }) =>
            !databaseStatus.migrations.some(
              (status) => status.id === id && status.state === "applied",
            ),
        );
        if (unrecorded.length) await migrator.markApplied(unrecorded);
        return unrecorded.map(({ id }) => id);
      }),
  };
}
