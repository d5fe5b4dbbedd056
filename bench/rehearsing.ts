// The review with data, beside the way to do it by hand: dump, restore, and run the migration.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { bareDatabase } from "../server/config/project";
import { stopScratchServer } from "../server/embedded/scratch-server";
import { openUnregistered } from "../server/runtime/registry";
import { query } from "../test/support/database";
import { startServer } from "../test/support/server";
import { middleOf, report, times } from "./measure";

/** The bundled PostgreSQL has neither pg_dump nor psql. */
const BIN = process.env.TEST_POSTGRES_BIN ?? "/usr/lib/postgresql/15/bin";
const RUNS = Number(process.env.BENCH_RUNS ?? 3);
const TARGET_RATIO = 1.5;

const SETUP = `
  CREATE TABLE customer (id int PRIMARY KEY, email text NOT NULL UNIQUE);
  INSERT INTO customer SELECT n, 'c' || n || '@example.com' FROM generate_series(1, 10000) n;
  CREATE TABLE purchase AS SELECT n AS id, n % 10000 + 1 AS customer_id, (ARRAY['new', 'paid', 'void'])[n % 3 + 1] AS status,
    (n % 50000 / 100.0)::numeric(10, 2) AS total, md5(n::text) AS note, '2024-01-01'::timestamptz + n * interval '1 second' AS created_at
  FROM generate_series(1, 1000000) n;
  ALTER TABLE purchase ADD PRIMARY KEY (id), ADD FOREIGN KEY (customer_id) REFERENCES customer;
  CREATE INDEX ON purchase (customer_id)`;

const MIGRATIONS = {
  "a new index": "CREATE INDEX ON purchase (created_at)",
  "a new column, filled in":
    "ALTER TABLE purchase ADD cents int; UPDATE purchase SET cents = total * 100",
  "a third of the values overwritten": "UPDATE purchase SET status = 'open' WHERE status = 'new'",
  "a change of type": "ALTER TABLE purchase ALTER total TYPE numeric(12, 3)",
  "a dropped column": "ALTER TABLE purchase DROP note",
};

async function timeOf(work: () => Promise<unknown>): Promise<number> {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

export async function benchRehearsing(): Promise<void> {
  const server = await startServer({ binaries: BIN, settings: { autovacuum: "off" } });
  const admin = server.url("postgres");
  await query(admin, "CREATE DATABASE target");
  await query(server.url("target"), SETUP);
  await query(server.url("target"), "VACUUM ANALYZE");
  const database = openUnregistered(bareDatabase("target", server.url("target"), process.cwd()));
  delete process.env.SHADOW_DATABASE_URL;

  async function byHand(sql: string): Promise<void> {
    await query(admin, "CREATE DATABASE copy");
    const urls = [server.url("target"), server.url("copy")];
    const pipe = '"$0" "$2" | "$1" -q -v ON_ERROR_STOP=1 "$3"';
    await promisify(execFile)("sh", ["-c", pipe, join(BIN, "pg_dump"), join(BIN, "psql"), ...urls]);
    await query(server.url("copy"), sql);
  }

  async function review(sql: string): Promise<void> {
    const script = { id: "1", file: "1.sql", sql, checksum: "" };
    const { rehearsal, notes } = await database.reviewer.review([script], {
      ledger: { kind: "studio" },
      oneTransaction: false,
      checkTimeoutMs: 60_000,
      withData: { maxBytes: 256 * 1024 * 1024, timeoutMs: 60_000 },
    });
    if (rehearsal !== "data") throw new Error(`It was not rehearsed with data. ${notes}`);
  }

  try {
    // This starts the scratch server.
    await review("SELECT 1");
    for (const [name, sql] of Object.entries(MIGRATIONS)) {
      const theirs: number[] = [];
      const ours: number[] = [];
      for (let run = 0; run < RUNS; run++) {
        theirs.push(await timeOf(() => byHand(sql)));
        await query(admin, "DROP DATABASE copy WITH (FORCE)");
        ours.push(await timeOf(() => review(sql)));
      }
      const ratio = middleOf(ours) / middleOf(theirs);
      report(`1,000,000 rows, ${name}: \`pg_dump \\| psql\` and the migration`, middleOf(theirs));
      report(`The review with data, at ${times(ratio)} of that`, middleOf(ours), [
        `At most ${TARGET_RATIO}×`,
        ratio <= TARGET_RATIO,
      ]);
    }
  } finally {
    await database.state.dispose();
    await Promise.all([server.stop(), stopScratchServer()]);
  }
}
