import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { createDatabase } from "../../../../test/support/database";
import { hazardFixture, holdsSql, review } from "../../../../test/support/reviewing";
import { stopScratchServer } from "../../../embedded/scratch-server";

let reader: string;

const MORE = `
  CREATE DOMAIN level AS int; CREATE TABLE line (id serial PRIMARY KEY, invoice_id int NOT NULL REFERENCES invoice ON DELETE CASCADE, level level, tags text[], span int4range);
  INSERT INTO line (invoice_id, level, tags, span) SELECT n, n, '{long}', int4range(n, n + 2) FROM generate_series(1, 100) n;
  CREATE TABLE pin (account_id int REFERENCES account); INSERT INTO pin VALUES (7);
  CREATE TABLE log (day int, note text) PARTITION BY RANGE (day); CREATE TABLE log_1 PARTITION OF log FOR VALUES FROM (0) TO (10);
  CREATE TABLE log_rest PARTITION OF log DEFAULT; INSERT INTO log VALUES (1, NULL), (15, 'a'); CREATE TABLE loose AS SELECT 99 AS day, 'a'::text AS note;
  CREATE TABLE seat (id serial PRIMARY KEY, account_id int REFERENCES account DEFERRABLE INITIALLY DEFERRED, place int UNIQUE DEFERRABLE, note text);
  INSERT INTO seat SELECT n, 100 + n, n FROM generate_series(1, 5) n;
  CREATE TYPE pair AS (a int, b int); CREATE TABLE page (id int, body text, pair pair) PARTITION BY LIST (id); CREATE TABLE page_1 PARTITION OF page FOR VALUES IN (1);
  INSERT INTO page SELECT 1, string_agg(md5(n::text), ''), '(1,2)' FROM generate_series(1, 200) n;
  CREATE SEQUENCE ticket START 40000; GRANT SELECT ON ticket, seat_id_seq, line_id_seq TO PUBLIC; ALTER SEQUENCE ticket START 1;
  CREATE FUNCTION widen(t text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN EXECUTE format('ALTER TABLE %I ALTER score TYPE numeric(8,0)', t); END $$;`;

/** Every review here runs as a role that can only SELECT. The ledger's owner is the one to migrate. */
async function target(extra = "") {
  const witness = await createDatabase(
    `${hazardFixture("schema.sql")}${hazardFixture("data.sql")}${extra} CREATE SCHEMA studio; CREATE TABLE studio.migrations ()`,
  );
  return witness.createRole("GRANT SELECT ON ALL TABLES IN SCHEMA public TO ROLE_NAME");
}

afterAll(stopScratchServer);

async function expectKinds(sql, expected) {
  const { kinds, hazards, unrehearsedReason } = await review(reader, sql);
  expect(unrehearsedReason).toBeNull();
  // Only the gentler forms, which fixes.test.ts compares with their originals, may hold SQL. A fix
  // must suit any encoding.
  for (const { kind, fix } of hazards) {
    expect(holdsSql(fix) && !["rewrite", "blocking-scan"].includes(kind), fix).toBe(false);
    expect(fix).not.toMatch(/\P{ASCII}/u);
  }
  // Once a step fails, what else it would have done no longer matters.
  expect(
    expected.includes("will-fail") ? kinds.filter((kind) => kind === "will-fail") : kinds,
    hazards.map(({ message }) => message).join("\n"),
  ).toEqual(expected);
}

describe("the sample cases", () => {
  beforeAll(async () => {
    reader = await target();
  });
  test.each(JSON.parse(hazardFixture("cases.json")))("$migration", ({ migration, hazards }) =>
    expectKinds(migration, hazards),
  );
});

describe("other migrations", () => {
  beforeAll(async () => {
    reader = await target(MORE);
  });
  const FAILS = "will-fail";
  const LOSES = "data-loss";
  const REWRITES = "rewrite";
  const BLOCKS = "blocking-scan";
  const UNCHECKED = "unchecked";

  test.each(
    [
      // The plan's own earlier steps.
      [
        "ALTER TABLE account RENAME nick TO alias; ALTER TABLE account RENAME TO member; ALTER TABLE member ALTER alias SET NOT NULL",
        FAILS,
      ],
      [
        "ALTER TABLE account ADD n int DEFAULT 1; CREATE UNIQUE INDEX CONCURRENTLY ON account (n)",
        FAILS,
      ],
      ["ALTER TABLE account ADD n int; CREATE UNIQUE INDEX CONCURRENTLY ON account (n)"],
      [
        "ALTER TABLE account ADD n int DEFAULT 1 NOT NULL; ALTER TABLE account ALTER n DROP DEFAULT",
      ],
      ["ALTER TABLE account ADD n serial UNIQUE", REWRITES],
      [
        "UPDATE account SET nick = '' WHERE nick IS NULL AND id > 10; ALTER TABLE account ALTER nick SET NOT NULL",
        FAILS,
      ],
      [
        "ALTER TABLE invoice ADD email text; UPDATE invoice i SET email = a.email FROM public.account a WHERE a.id = i.account_id; ALTER TABLE invoice ALTER email SET NOT NULL",
        BLOCKS,
      ],
      [
        "ALTER TABLE invoice ADD email text; UPDATE invoice SET email = (SELECT email FROM account WHERE id = payer_id); ALTER TABLE invoice ALTER email SET NOT NULL",
        FAILS,
      ],
      [
        "DELETE FROM invoice WHERE payer_id NOT IN (SELECT id FROM account); ALTER TABLE invoice ADD FOREIGN KEY (payer_id) REFERENCES account",
        BLOCKS,
        LOSES,
      ],
      [
        "CREATE TABLE region (code text PRIMARY KEY); INSERT INTO region SELECT DISTINCT region FROM account; ALTER TABLE account ADD FOREIGN KEY (region) REFERENCES region",
        BLOCKS,
      ],
      [
        "CREATE TABLE region (code text PRIMARY KEY); INSERT INTO region VALUES ('us'); ALTER TABLE account ADD FOREIGN KEY (region) REFERENCES region",
        FAILS,
      ],
      [
        "CREATE TABLE code (code text PRIMARY KEY); INSERT INTO code SELECT code FROM account",
        FAILS,
      ],
      ["TRUNCATE line; ALTER TABLE line ADD n int NOT NULL", LOSES],
      [
        "SET search_path = ''; CREATE SCHEMA s; ALTER TABLE public.account SET SCHEMA s; ALTER TABLE s.account ADD CHECK (age < 10)",
        FAILS,
      ],
      [
        "CREATE MATERIALIZED VIEW m AS SELECT a.email, count(*) FROM account a JOIN pin ON account_id = a.id GROUP BY a.id",
      ],
      ["CREATE TABLE c AS SELECT code::int FROM account", FAILS],
      // Locks that an earlier statement took.
      [
        "ALTER TABLE account ADD CONSTRAINT c CHECK (age >= 0) NOT VALID; ALTER TABLE account VALIDATE CONSTRAINT c",
        BLOCKS,
      ],
      [
        "ALTER TABLE account ADD CONSTRAINT c CHECK (age >= 0) NOT VALID; COMMIT; ALTER TABLE account VALIDATE CONSTRAINT c",
      ],
      ["ALTER TABLE account ADD bio text; UPDATE account SET bio = 'a'", BLOCKS],
      ["ALTER TABLE account ADD bio text; UPDATE account SET bio = 'a' WHERE id = 1"],
      ["UPDATE account SET age = age + 1"],
      [
        "CREATE TABLE fan (account_id int); ALTER TABLE fan ADD FOREIGN KEY (account_id) REFERENCES account",
      ],
      ["ALTER TABLE account ADD boss int REFERENCES account"],
      // Indexes and constraints.
      ["CREATE UNIQUE INDEX CONCURRENTLY ON account (code) WHERE id <= 50"],
      ["CREATE UNIQUE INDEX CONCURRENTLY ON account (left(email, 5))", FAILS],
      ["CREATE UNIQUE INDEX CONCURRENTLY ON account (nick)"],
      ["CREATE UNIQUE INDEX CONCURRENTLY ON account (nick) NULLS NOT DISTINCT", FAILS],
      ["CREATE INDEX CONCURRENTLY ON account ((code::int))", FAILS],
      ["ALTER TABLE line ADD EXCLUDE USING gist (span WITH &&)", FAILS],
      ["ALTER DOMAIN level ADD CHECK (VALUE < 50)", FAILS],
      ["ALTER DOMAIN level ADD CHECK (VALUE < 500)", BLOCKS],
      ["CREATE INDEX ON page (body)", FAILS],
      ["CREATE INDEX ON page (lower(body)); CREATE INDEX ON page (md5(body))", BLOCKS, UNCHECKED],
      ["REINDEX TABLE account", BLOCKS],
      ["VACUUM FULL account", REWRITES],
      // Casts.
      ["ALTER TABLE account ALTER zip TYPE int USING zip::int", REWRITES],
      ["ALTER TABLE account ALTER zip TYPE varchar(5)", REWRITES],
      ["ALTER TABLE account ALTER zip TYPE varchar(3) USING zip::varchar(3)", LOSES, REWRITES],
      ["ALTER TABLE account ALTER seen TYPE date", LOSES, REWRITES],
      ["ALTER TABLE account ALTER seen TYPE timestamp(0)", REWRITES],
      ["ALTER TABLE account ALTER score TYPE float8", REWRITES],
      ["ALTER TABLE account ALTER score TYPE int USING score * 100", REWRITES],
      ["ALTER TABLE account ALTER score TYPE int USING floor(score)", LOSES, REWRITES],
      ["ALTER TABLE account ALTER score TYPE numeric(4, 2)", FAILS],
      ["ALTER TABLE account ALTER email TYPE varchar(100) USING left(email, 5)", FAILS],
      ["ALTER TABLE line ALTER tags TYPE varchar(2)[]", FAILS],
      ["ALTER TABLE account ADD ratio int GENERATED ALWAYS AS (100 / age) STORED", FAILS],
      // Enums.
      [
        "CREATE TYPE t2 AS ENUM ('free'); ALTER TABLE account ALTER tier TYPE t2 USING tier::text::t2",
        FAILS,
      ],
      [
        "CREATE TYPE t2 AS ENUM ('free', 'pro', 'x'); ALTER TABLE account ALTER tier TYPE t2 USING tier::text::t2; DROP TYPE tier; ALTER TYPE t2 RENAME TO tier",
        REWRITES,
      ],
      ["ALTER TYPE tier ADD VALUE 'team'; UPDATE account SET tier = 'team'", FAILS],
      [
        "ALTER TYPE tier ADD VALUE 'team'; COMMIT; UPDATE account SET tier = 'team' WHERE tier = 'pro'",
      ],
      // Losses, and what is no loss.
      ["ALTER TABLE account DROP legacy; DROP TABLE scratch; DELETE FROM invoice WHERE id < 0"],
      ["UPDATE account SET nick = NULL", LOSES],
      ["DROP TABLE line", LOSES],
      ["ALTER TYPE pair DROP ATTRIBUTE b", LOSES],
      ["DELETE FROM account WHERE id = 7", FAILS],
      [
        "ALTER TABLE scratch ADD n int NOT NULL, ALTER id TYPE bigint; CREATE INDEX ON scratch (body)",
      ],
      // Writes.
      ["INSERT INTO line (invoice_id) VALUES (1), (2)"],
      ["INSERT INTO line (invoice_id) VALUES (-1)", FAILS],
      ["INSERT INTO account (id, email, region) VALUES (1, 'new', 'eu')", FAILS],
      ["INSERT INTO account (id, email, region) VALUES (1, 'new', 'eu') ON CONFLICT DO NOTHING"],
      ["UPDATE invoice SET total = total - 1", FAILS],
      [
        "INSERT INTO account (id, email, region) VALUES (0, 'user1@example.test', 'eu') ON CONFLICT (id) DO NOTHING",
        FAILS,
      ],
      [
        "INSERT INTO scratch VALUES (1), (1) ON CONFLICT DO NOTHING; CREATE UNIQUE INDEX ON scratch (id)",
        BLOCKS,
      ],
      [
        "UPDATE account SET code = r.n FROM (SELECT id, row_number() OVER (ORDER BY id)::text n FROM account) r WHERE r.id = account.id; ALTER TABLE account ADD UNIQUE (code)",
        BLOCKS,
      ],
      [
        "INSERT INTO scratch VALUES (1); DELETE FROM line a USING line b WHERE a.ctid > b.ctid AND a.tags = b.tags; ALTER TABLE line ADD UNIQUE (tags)",
        BLOCKS,
        LOSES,
      ],
      ["SELECT 1 / age FROM account", FAILS],
      // Deferred checks.
      ["UPDATE seat SET account_id = -1", FAILS],
      ["DELETE FROM account WHERE id = 101", FAILS],
      [
        "SET CONSTRAINTS ALL DEFERRED; UPDATE seat SET account_id = -1, place = 1; UPDATE seat SET account_id = 1, place = id",
      ],
      ["UPDATE seat SET account_id = 1; ALTER TABLE seat ADD n int", FAILS],
      ["UPDATE seat SET account_id = 1; SET CONSTRAINTS ALL IMMEDIATE; ALTER TABLE seat ADD n int"],
      ["UPDATE seat SET note = 'a'; ALTER TABLE seat ADD n int"],
      [
        "UPDATE seat SET note = 'a'; UPDATE seat SET note = 'b'; ALTER TABLE seat ADD n int",
        UNCHECKED,
      ],
      // Sequences, as they stand on the target.
      ["INSERT INTO seat (note) VALUES ('a')", FAILS],
      ["SELECT setval('seat_id_seq', 5); INSERT INTO seat (note) VALUES ('a')"],
      ["ALTER SEQUENCE ticket AS smallint", FAILS],
      ["ALTER TABLE pin ADD n smallint DEFAULT nextval('ticket')", FAILS],
      // Partitions.
      ["UPDATE page SET id = 2", FAILS],
      ["ALTER TABLE log ALTER note SET NOT NULL", FAILS],
      ["ALTER TABLE log ALTER note TYPE varchar(9)", REWRITES],
      ["ALTER TABLE log ATTACH PARTITION loose FOR VALUES FROM (20) TO (30)", FAILS],
      ["CREATE TABLE log_2 PARTITION OF log FOR VALUES FROM (10) TO (20)", FAILS],
      // Blocks and functions.
      ["SELECT widen('account')", LOSES, REWRITES],
      [
        "DO $$ BEGIN UPDATE account SET nick = 'a' WHERE nick IS NULL; ALTER TABLE account ALTER nick SET NOT NULL; END $$",
        BLOCKS,
      ],
      [
        "DO $$ BEGIN ALTER TABLE invoice ADD FOREIGN KEY (payer_id) REFERENCES account; EXCEPTION WHEN duplicate_object THEN NULL; END $$",
        FAILS,
      ],
      [
        "DO $$ BEGIN CREATE TYPE tier AS ENUM (); EXCEPTION WHEN duplicate_object THEN NULL; END $$",
      ],
      [
        "DO $$ BEGIN IF EXISTS (SELECT FROM pg_class WHERE relname = 'pin') THEN TRUNCATE pin; END IF; END $$",
        LOSES,
      ],
      // Roles and publications.
      ["CREATE ROLE tenant SUPERUSER; SET ROLE tenant; UPDATE account SET age = 1 WHERE id = 1"],
      ["CREATE PUBLICATION everything FOR ALL TABLES"],
      ["SELECT set_config('role', 'pg_monitor', false); SELECT 1"],
      // What cannot be known says so.
      [
        "DO $$ BEGIN IF EXISTS (SELECT FROM account) THEN DROP TABLE pin; END IF; END $$",
        UNCHECKED,
      ],
      ["DO $$ DECLARE n int := 5; BEGIN DELETE FROM pin WHERE account_id > n; END $$", UNCHECKED],
      [
        "CREATE FUNCTION f(int) RETURNS bool IMMUTABLE LANGUAGE sql RETURN $1 > 5; ALTER TABLE account ADD CHECK (f(age))",
        BLOCKS,
        UNCHECKED,
      ],
      ["PREPARE wipe AS DELETE FROM pin; EXECUTE wipe", UNCHECKED],
      ["EXPLAIN ANALYZE DELETE FROM pin", UNCHECKED],
      ["DELETE FROM pg_enum WHERE enumlabel = 'gone'", UNCHECKED],
      [
        "CREATE TABLE k (n int); CREATE RULE r AS ON INSERT TO k DO ALSO DELETE FROM pin; INSERT INTO k VALUES (1)",
        UNCHECKED,
      ],
      ["DROP DATABASE IF EXISTS reports", UNCHECKED],
      ["DECLARE c CURSOR FOR SELECT 1 / age FROM account; FETCH ALL c", UNCHECKED],
      ["CREATE ROLE tenant; DROP OWNED BY tenant", UNCHECKED],
      ["-- transaction: off\nCREATE INDEX ON account (age)", BLOCKS],
      ["-- transaction: off\nSELECT widen('account')", LOSES, REWRITES],
      ["WITH gone AS (DELETE FROM pin RETURNING *) SELECT * FROM gone", UNCHECKED],
    ].map(([sql, ...kinds]) => [sql, kinds]),
  )("%s", expectKinds);

  test.skipIf(process.env.TEST_POSTGRES_BIN)(
    "PostgreSQL 18's NOT NULL is checked when it is validated",
    () =>
      expectKinds(
        "ALTER TABLE account ADD CONSTRAINT c NOT NULL nick NOT VALID; ALTER TABLE account VALIDATE CONSTRAINT c",
        [FAILS],
      ),
  );
});
