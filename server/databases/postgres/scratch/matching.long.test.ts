// Each migration is reviewed on three kinds of scratch server, and then run for real on PostgreSQL 15.
import { existsSync } from "node:fs";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { changeUrl, createDatabase, query } from "../../../../test/support/database";
import { open } from "../../../../test/support/engine";
import { startServer } from "../../../../test/support/server";
import { stopScratchServer } from "../../../embedded/scratch-server";

const POSTGRES_15 = "/usr/lib/postgresql/15/bin";

const ROLES = `
  CREATE ROLE app LOGIN PASSWORD 'secret'; CREATE ROLE owners; CREATE ROLE "Other One";
  CREATE ROLE aloof NOINHERIT; CREATE ROLE distant; GRANT owners, aloof TO app; GRANT distant TO aloof`;

const SCHEMA = `
  GRANT CREATE ON SCHEMA public TO app, owners, distant;
  CREATE SCHEMA app AUTHORIZATION app; CREATE SCHEMA vault;
  CREATE TABLE vault.secrets (a text); CREATE TABLE theirs (id int PRIMARY KEY, a int, b int);
  GRANT SELECT, UPDATE (a) ON theirs TO app;
  CREATE TABLE grouped (a int); ALTER TABLE grouped OWNER TO owners;
  CREATE TABLE far (a int); ALTER TABLE far OWNER TO distant;
  CREATE TYPE mood AS ENUM ('a'); CREATE SEQUENCE counter;
  CREATE FUNCTION hidden() RETURNS int LANGUAGE sql AS 'SELECT 1'; REVOKE ALL ON FUNCTION hidden FROM PUBLIC;
  CREATE FUNCTION eq(int, text) RETURNS bool IMMUTABLE LANGUAGE sql AS 'SELECT $1::text = $2';
  CREATE OPERATOR === (FUNCTION = eq, LEFTARG = int, RIGHTARG = text);
  CREATE OPERATOR CLASS backwards FOR TYPE int USING btree AS OPERATOR 1 >, OPERATOR 3 =, FUNCTION 1 btint4cmp(int, int);
  CREATE TEXT SEARCH DICTIONARY plain (TEMPLATE = simple, STOPWORDS = english);
  CREATE TEXT SEARCH CONFIGURATION words (COPY = english); ALTER TEXT SEARCH CONFIGURATION words ALTER MAPPING FOR asciiword WITH plain;
  SET ROLE app;
  CREATE TABLE mine (id int PRIMARY KEY, a int CHECK (NOT a === 'x'), t text, v tsvector GENERATED ALWAYS AS (to_tsvector('words', t)) STORED);
  CREATE INDEX ON mine (a backwards); CREATE STATISTICS pair ON id, a FROM mine; ALTER TABLE mine ALTER t SET STORAGE EXTERNAL;
  CREATE VIEW by_key AS SELECT id, a FROM mine GROUP BY id;
  CREATE POLICY own ON mine TO "Other One" USING (true);
  CREATE TABLE keyless (a int, b int); CREATE TABLE indexed (a int NOT NULL, b int);
  CREATE UNIQUE INDEX indexed_a ON indexed (a); ALTER TABLE indexed REPLICA IDENTITY USING INDEX indexed_a;
  CREATE TABLE parts (a int) PARTITION BY RANGE (a); CREATE TABLE part PARTITION OF parts DEFAULT; CREATE UNIQUE INDEX ON parts (a);
  RESET ROLE;
  CREATE PUBLICATION feed FOR TABLE app.keyless, app.indexed (a, b) WHERE (a > 0);
  ALTER ROLE app IN DATABASE DATABASE_NAME SET DateStyle = 'ISO, DMY';
  ALTER DATABASE DATABASE_NAME SET app.tenant = '7'`;

const WORKS = `ALTER TABLE mine ADD z int; ALTER TABLE grouped ADD z int; UPDATE theirs SET a = 1 WHERE id = 1;
   GRANT SELECT ON mine TO "Other One"; ALTER TABLE grouped OWNER TO app; DROP STATISTICS pair;
   UPDATE indexed SET b = 1; CREATE TABLE d (a date DEFAULT '31/12/2020'); SELECT current_setting('app.tenant');
   CREATE TABLE child (a int REFERENCES parts (a)); ALTER TABLE mine ADD system_user int;
   SET ROLE distant; ALTER TABLE public.far ADD z int`;

const FAILS = [
  "ALTER TABLE theirs ADD z int",
  "UPDATE theirs SET b = 1",
  "ALTER TABLE far ADD z int",
  "CREATE TABLE child (id int REFERENCES theirs)",
  "CREATE VIEW v AS TABLE vault.secrets",
  "CREATE SCHEMA more",
  "ALTER TYPE mood ADD VALUE 'b'",
  "SELECT hidden()",
  `ALTER TABLE mine OWNER TO "Other One"`,
  "GRANT SELECT ON mine TO nobody",
  "CREATE ROLE fresh",
  "DELETE FROM keyless",
  "ALTER TABLE indexed DROP b",
  "CREATE STATISTICS pair ON id, t FROM mine",
  "CREATE EXTENSION pg_logicalinspect",
  "CREATE TABLE z (j text CHECK (j IS JSON))",
  "CREATE TABLE z (id uuid DEFAULT uuidv7())",
  "SET transaction_timeout = 0",
  "DO $$ BEGIN CREATE VIEW z AS SELECT * FROM (SELECT 1); END $$",
  "CREATE TYPE e AS ENUM ('a'); ALTER TYPE e ADD VALUE 'b'; CREATE TABLE z (a e DEFAULT 'b')",
  "ALTER TABLE parts ADD FOREIGN KEY (a) REFERENCES mine NOT VALID",
];

describe.skipIf(!existsSync(POSTGRES_15) && !process.env.CI)("as an ordinary role", () => {
  let server: Awaited<ReturnType<typeof startServer>>;
  let url: string;

  beforeAll(async () => {
    server = await startServer({ binaries: POSTGRES_15 });
    const target = await createDatabase(ROLES, server.url("postgres"));
    await target.rows(SCHEMA.replaceAll("DATABASE_NAME", target.name));
    url = changeUrl(target.url, { username: "app", password: "secret" });
  });
  afterEach(() => void vi.unstubAllEnvs());
  afterAll(() => Promise.all([server.stop(), stopScratchServer()]));

  async function reviewOn(place: string, sql: string) {
    vi.stubEnv("SHADOW_DATABASE_URL", place === "shadow" ? server.url("postgres") : "");
    vi.stubEnv("STUDIO_POSTGRES_PATH", place === "bundled" ? "" : POSTGRES_15);
    vi.stubEnv("XDG_CACHE_HOME", server.folder);
    const findings = await open(url).reviewer.review(
      [{ id: "1", file: "1.sql", sql, checksum: "" }],
      { ledger: { kind: "studio" }, oneTransaction: false, checkTimeoutMs: 20_000 },
    );
    expect(findings.versions?.scratch).toBe(place === "bundled" ? 18 : 15);
    const hazards = findings.steps.flat().flatMap((step) => step.hazards);
    const of = (wanted: string) =>
      hazards.filter(({ kind }) => kind === wanted).map(({ message }) => message);
    return { ...findings, failures: of("will-fail"), doubts: of("unchecked") };
  }

  const runForReal = (sql: string) => query(url, `BEGIN; ${sql}; ROLLBACK`);

  test.each(["installed", "shadow", "bundled"])("a plan that works passes: %s", async (place) => {
    await runForReal(WORKS);
    const { failures, doubts, notes } = await reviewOn(place, WORKS);
    expect([failures, notes]).toEqual([[], []]);
    // PostgreSQL 18 refuses the column's name, and that is all.
    expect(doubts).toEqual(place === "bundled" ? [expect.stringContaining("system_user")] : []);
  });

  test.each(FAILS.map((sql, index) => [sql, index % 2 ? "shadow" : "installed"]))(
    "%s fails in PostgreSQL's words: %s",
    async (sql, place) => {
      const error = await runForReal(sql).then(expect.unreachable, (thrown) => thrown);
      expect((await reviewOn(place, sql)).failures).toEqual([
        expect.stringContaining(error.message),
      ]);
    },
  );

  test.each(FAILS.slice(-7))("%s is not safe on another version", async (sql) => {
    const { failures, doubts, versions } = await reviewOn("bundled", sql);
    expect([...failures, ...doubts]).not.toEqual([]);
    expect(versions?.installCommand).toBe("studio scratch install 15");
  });

  test.each([
    "CREATE UNLOGGED TABLE z (a int) PARTITION BY RANGE (a)",
    "ALTER TABLE mine ADD CONSTRAINT mine_id_not_null CHECK (id IS NOT NULL) NOT VALID",
    `CREATE FUNCTION one(text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT lower($1)';
     CREATE FUNCTION two(text) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT one($1)'; CREATE INDEX ON mine (two(t))`,
  ])("%s fails on PostgreSQL 18 alone, and is undecided there", async (sql) => {
    await runForReal(sql);
    expect(await reviewOn("bundled", sql)).toMatchObject({
      failures: [],
      doubts: [expect.stringContaining("fails on PostgreSQL 18")],
    });
  });

  test("the shadow server is left as it was", async () => {
    const left = `SELECT datname FROM pg_database WHERE datname ~ '^sluice'
      UNION ALL SELECT rolname FROM pg_roles WHERE rolname ~ '^sluice|^fresh'`;
    expect(await query(server.url("postgres"), left)).toEqual([]);
  });
});
