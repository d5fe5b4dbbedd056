import type { LedgerEntry } from "../../../../../contracts/migration-target";
import { ensureSchema, type Ledger, STUDIO_LOCK_KEY, tableExists } from "./ledger";
import { readLedgerRows } from "./read-rows";

/** The studio's own ledger: one row a migration, in the schema `studio`. */
export function studioLedger(name: string): Ledger {
  const table = `studio.${name}`;
  return {
    table,
    lockKey: STUDIO_LOCK_KEY,
    async read(session) {
      return readLedgerRows<LedgerEntry>(
        session,
        table,
        `
        SELECT id, checksum, state, started_at AS at, applied_by AS by, duration_ms AS "durationMs", error
        FROM ${table} ORDER BY started_at, id`,
      );
    },
    async create(session) {
      if (await tableExists(session, table)) return;
      await ensureSchema(session, "studio");
      await session.run(`
        CREATE TABLE ${table} (
          id text PRIMARY KEY,
          checksum text NOT NULL,
          state text NOT NULL CHECK (state IN ('running', 'applied', 'failed')),
          started_at timestamptz NOT NULL DEFAULT now(),
          applied_by text NOT NULL,
          duration_ms bigint,
          error text
        )`);
    },
    async recordStarted(session, { script, by }) {
      await session.run(
        `INSERT INTO ${table} (id, checksum, state, applied_by) VALUES ($1, $2, 'running', $3)
         ON CONFLICT (id) DO UPDATE SET checksum = $2, state = 'running', applied_by = $3, started_at = now()`,
        [script.id, script.checksum, by],
      );
    },
    async recordApplied(session, { script, by }, durationMs) {
      await session.run(
        `INSERT INTO ${table} AS old (id, checksum, state, applied_by, duration_ms) VALUES ($1, $2, 'applied', $3, $4)
         ON CONFLICT (id) DO UPDATE
         SET checksum = $2, state = 'applied', duration_ms = coalesce($4, old.duration_ms), error = NULL`,
        [script.id, script.checksum, by, durationMs?.toString() ?? null],
      );
    },
    async recordFailed(session, { script }, error) {
      await session.runToEnd(
        `UPDATE ${table} SET state = 'failed', error = $2 WHERE id = $1 AND state = 'running'`,
        [script.id, error],
      );
    },
    async recordRolledBack(session, id) {
      await session.run(`DELETE FROM ${table} WHERE id = $1`, [id]);
    },
  };
}
