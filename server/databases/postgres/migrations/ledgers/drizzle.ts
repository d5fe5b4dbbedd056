import type { DrizzleLedgerSpec, LedgerEntry } from "../../../../../contracts/migration-target";
import type { Session } from "../../connection/session";
import { quoteName, quoteTable } from "../../sql";
import { ensureSchema, type Ledger, tableExists } from "./ledger";
import { readLedgerRows, wrongShapeError } from "./read-rows";
import { studioLedger } from "./studio";

interface DrizzleRow {
  id: number;
  hash: string;
  created_at: number | null;
  name?: string | null;
  applied_at?: string | null;
}

type Known = DrizzleLedgerSpec["migrations"][number];

/**
 * Finds each row's migration, by the surest sign first. A stamp alone means a file that was edited.
 */
function identify(
  rows: DrizzleRow[],
  { migrations, named }: DrizzleLedgerSpec,
): Map<DrizzleRow, string> {
  // Drizzle 1.0 keeps stamps in whole seconds, while the rows that 0.x wrote have milliseconds.
  const sameStamp = (row: DrizzleRow, { stamp }: Known): boolean =>
    (named ? Math.floor(Number(row.created_at) / 1000) * 1000 : row.created_at) === stamp;
  const sameHash = (row: DrizzleRow, { checksums }: Known): boolean => checksums.includes(row.hash);
  const ids = new Map(rows.flatMap((row) => (row.name ? [[row, row.name] as const] : [])));
  const taken = new Set(ids.values());
  for (const matches of [
    (row: DrizzleRow, known: Known) => sameStamp(row, known) && sameHash(row, known),
    sameStamp,
    sameHash,
  ]) {
    for (const row of rows.filter((candidate) => !ids.has(candidate))) {
      const id = migrations.find((known) => !taken.has(known.id) && matches(row, known))?.id;
      if (id === undefined) continue;
      ids.set(row, id);
      taken.add(id);
    }
  }
  return ids;
}

/**
 * Drizzle's own table says what is applied. It has no room for who, how long, or a half-done run,
 * so those go in a table of the studio's beside it. Drizzle takes no lock; the studio takes its
 * own.
 */
export function drizzleLedger(spec: DrizzleLedgerSpec): Ledger {
  const table = quoteTable(spec);
  const notes = studioLedger("drizzle_migrations");

  async function readRows(session: Session): Promise<[DrizzleRow, string][]> {
    const rows = await readLedgerRows<DrizzleRow>(
      session,
      table,
      `SELECT * FROM ${table} ORDER BY id`,
    );
    if (rows.some((row) => typeof row.hash !== "string" || row.created_at === undefined))
      throw wrongShapeError(table, "It lacks Drizzle's columns hash and created_at.");
    const ids = identify(rows, spec);
    return rows.map((row) => [row, ids.get(row) ?? `unknown-${row.hash.slice(0, 12)}`]);
  }
  const rowIdsOf = async (session: Session, id: string): Promise<string[]> =>
    (await readRows(session)).filter(([, other]) => other === id).map(([row]) => String(row.id));

  return {
    ...notes,
    table,
    async read(session) {
      const noted = new Map((await notes.read(session)).map((entry) => [entry.id, entry]));
      const applied = (await readRows(session)).map(([row, id]): LedgerEntry => {
        const note = noted.get(id)?.state === "applied" ? noted.get(id) : undefined;
        return {
          id,
          checksum: row.hash,
          state: "applied",
          at: row.applied_at ?? note?.at ?? null,
          by: note?.by ?? null,
          durationMs: note?.durationMs ?? null,
          error: null,
        };
      });
      return [
        ...applied,
        ...[...noted.values()].filter(
          ({ id, state }) => state !== "applied" && !applied.some((entry) => entry.id === id),
        ),
      ];
    },
    async create(session) {
      await notes.create(session);
      if (await tableExists(session, table)) return;
      await ensureSchema(session, quoteName(spec.schema));
      const later = spec.named ? ", name text, applied_at timestamptz DEFAULT now()" : "";
      await session.run(
        `CREATE TABLE ${table} (id serial PRIMARY KEY, hash text NOT NULL, created_at bigint${later})`,
      );
    },
    async recordApplied(session, run, durationMs) {
      const { id, checksum } = run.script;
      await notes.recordApplied(session, run, durationMs);
      const existing = durationMs === null ? await rowIdsOf(session, id) : [];
      if (existing.length)
        return void (await session.run(`UPDATE ${table} SET hash = $1 WHERE id = ANY ($2)`, [
          checksum,
          existing,
        ]));
      // A table that 0.x made gets its names from Drizzle 1.0 itself, the first time that runs.
      const hasName =
        (await session.value(
          "SELECT 1 FROM pg_attribute WHERE attrelid = $1::regclass AND attname = 'name'",
          [table],
        )) !== null;
      const values = [
        checksum,
        String(spec.migrations.find((known) => known.id === id)?.stamp ?? 0),
        ...(hasName ? [id] : []),
      ];
      await session.run(
        `INSERT INTO ${table} (hash, created_at${hasName ? ", name" : ""}) VALUES ($1, $2${hasName ? ", $3" : ""})`,
        values,
      );
    },
    async recordRolledBack(session, id) {
      await notes.recordRolledBack(session, id);
      await session.run(`DELETE FROM ${table} WHERE id = ANY ($1)`, [await rowIdsOf(session, id)]);
    },
  };
}
