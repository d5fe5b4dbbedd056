import { randomUUID } from "node:crypto";
import type { LedgerEntry } from "../../../../../contracts/migration-target";
import type { Session } from "../../connection/session";
import { quoteName } from "../../sql";
import { ensureSchema, type Ledger, type Run, tableExists } from "./ledger";
import { readLedgerRows } from "./read-rows";

/** The key that Prisma Migrate itself locks. */
const LOCK_KEY = 72_707_369;
/**
 * Prisma's table has no column for who applied a migration, and leaves `logs` empty when one
 * succeeds.
 */
const SIGNATURE = "Applied with Sluice Studio by ";
const UNFINISHED = "migration_name = $1 AND finished_at IS NULL AND rolled_back_at IS NULL";

export function prismaLedger(schema: string): Ledger {
  const table = `${quoteName(schema)}._prisma_migrations`;
  async function insert(session: Session, { script }: Run): Promise<void> {
    await session.run(`INSERT INTO ${table} (migration_name, id, checksum) VALUES ($1, $2, $3)`, [
      script.id,
      randomUUID(),
      script.checksum,
    ]);
  }
  async function rollBack(session: Session, id: string, which: string): Promise<void> {
    await session.run(`UPDATE ${table} SET rolled_back_at = now() WHERE ${which}`, [id]);
  }

  return {
    table,
    lockKey: LOCK_KEY,
    searchPath: quoteName(schema),
    async read(session) {
      return readLedgerRows<LedgerEntry>(
        session,
        table,
        `SELECT migration_name AS id, checksum, started_at AS at,
          CASE WHEN rolled_back_at IS NOT NULL THEN 'rolled-back' WHEN finished_at IS NOT NULL THEN 'applied'
            WHEN logs <> '' THEN 'failed' ELSE 'running' END AS state,
          CASE WHEN starts_with(logs, $1) THEN substr(logs, length($1) + 1) END AS by,
          CASE WHEN applied_steps_count > 0 THEN round(extract(epoch FROM finished_at - started_at) * 1000) END AS "durationMs",
          CASE WHEN finished_at IS NULL THEN nullif(logs, '') END AS error
        FROM ${table} ORDER BY started_at, migration_name`,
        [SIGNATURE],
      );
    },
    async create(session) {
      if (await tableExists(session, table)) return;
      await ensureSchema(session, quoteName(schema));
      await session.run(`
        CREATE TABLE ${table} (
          id varchar(36) PRIMARY KEY NOT NULL, checksum varchar(64) NOT NULL, finished_at timestamptz,
          migration_name varchar(255) NOT NULL, logs text, rolled_back_at timestamptz,
          started_at timestamptz NOT NULL DEFAULT now(), applied_steps_count integer NOT NULL DEFAULT 0
        )`);
    },
    recordStarted: insert,
    async recordApplied(session, run, durationMs) {
      const { id, checksum } = run.script;
      if (durationMs === null) {
        const edited = await session.run(
          `UPDATE ${table} SET checksum = $2 WHERE migration_name = $1 AND finished_at IS NOT NULL AND rolled_back_at IS NULL`,
          [id, checksum],
        );
        if (edited.affected > 0) return;
        // As Prisma does: the failed attempt stays on record, and a new row says "applied".
        await rollBack(session, id, UNFINISHED);
      }
      if ((await session.value(`SELECT 1 FROM ${table} WHERE ${UNFINISHED}`, [id])) === null)
        await insert(session, run);
      await session.run(
        `UPDATE ${table} SET finished_at = clock_timestamp(), applied_steps_count = ${durationMs === null ? 0 : 1}, logs = $2 WHERE ${UNFINISHED}`,
        [id, SIGNATURE + run.by],
      );
    },
    async recordFailed(session, { script }, error) {
      await session.runToEnd(`UPDATE ${table} SET logs = $2 WHERE ${UNFINISHED}`, [
        script.id,
        error,
      ]);
    },
    recordRolledBack: (session, id) =>
      rollBack(session, id, "migration_name = $1 AND rolled_back_at IS NULL"),
  };
}
