import { createDatabase, type TestDatabase } from "../test/support/database";

export const MANY_ROWS = Number(process.env.BENCH_ROWS ?? 10_000_000);
export const EVENTS_API = "/databases/default/tables/public/events";

const made = new Map<number, Promise<TestDatabase>>();

/** The SQL that makes the test table. Each value of its column `kind` starts with the label. */
export function eventsTable(name: string, rows: number, label = "kind"): string {
  return `
    CREATE UNLOGGED TABLE ${name} AS
    SELECT n::int8 AS id, n % 50000 AS customer_id, '${label}-' || n % 7 AS kind, CASE WHEN n % 3 > 0 THEN md5(n::text) END AS note,
      (n % 100000 / 100.0)::numeric(12,2) AS amount, jsonb_build_object('n', n) AS payload,
      timestamptz '2024-01-01' + n / 10 * interval '1 second' AS at
    FROM generate_series(1, ${rows}) n;
    ALTER TABLE ${name} ADD PRIMARY KEY (id); CREATE INDEX ON ${name} (at)`;
}

async function createEvents(rows: number): Promise<TestDatabase> {
  const witness = await createDatabase(eventsTable("events", rows));
  await witness.rows("VACUUM ANALYZE events");
  return witness;
}

/** A database with a single table, `events`. Each size is built once per run. */
export function eventsDatabase(rows: number): Promise<TestDatabase> {
  if (!made.has(rows)) made.set(rows, createEvents(rows));
  return made.get(rows) as Promise<TestDatabase>;
}
