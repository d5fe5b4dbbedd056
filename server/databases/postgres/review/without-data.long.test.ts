// Each migration is reviewed without data, and then really run. The two must never disagree.
import { afterAll, expect, test } from "vitest";
import { createDatabase } from "../../../../test/support/database";
import { review } from "../../../../test/support/reviewing";
import { stopScratchServer } from "../../../embedded/scratch-server";

const USERS = `CREATE TABLE u (id int PRIMARY KEY, email text UNIQUE, n int, note text);
  INSERT INTO u SELECT g, 'u' || g, g, CASE WHEN g % 2 = 0 THEN 'x' END FROM generate_series(1, 20) g;`;
const ROLES =
  "CREATE TABLE role (id serial PRIMARY KEY, name text UNIQUE, rank int NOT NULL DEFAULT 0); INSERT INTO role (name) VALUES ('admin'), ('user');";
const BIG =
  "CREATE TABLE big (id int PRIMARY KEY, a int); INSERT INTO big SELECT generate_series(1, 12000);";
const ENUM =
  "CREATE TYPE mood AS ENUM ('ok', 'sad'); CREATE TABLE m (s mood); INSERT INTO m VALUES ('ok');";
const FUNCTION = "CREATE FUNCTION f(a int) RETURNS int LANGUAGE sql AS 'SELECT a';";
const PARTS = `CREATE TABLE ev (id int, day int) PARTITION BY RANGE (day); CREATE TABLE ev_1 PARTITION OF ev FOR VALUES FROM (0) TO (10);
  CREATE UNIQUE INDEX ON ev_1 (id); INSERT INTO ev VALUES (1, 1), (2, 2);`;

const child = (column: string): string =>
  `${USERS} CREATE TABLE c (u_id ${column}); INSERT INTO c VALUES (1), (2);`;
const trigger = (body: string, when = "BEFORE UPDATE ON u"): string =>
  `CREATE FUNCTION g() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
  CREATE TRIGGER g ${when} FOR EACH ROW EXECUTE FUNCTION g();`;
const STAMPED = `${USERS} ALTER TABLE u ADD updated_at timestamptz; ${trigger("NEW.updated_at := now()")}`;
const STAMPED_IF_CHANGED = `${USERS} ALTER TABLE u ADD updated_at timestamptz;
  ${trigger("IF (NEW IS DISTINCT FROM OLD) THEN NEW.updated_at = current_timestamp; END IF")}`;
const BACKFILL = "UPDATE u SET note = 'y' WHERE note IS NULL";
const UPSERT = "ON CONFLICT (name) DO UPDATE SET rank = excluded.rank";

const FAILS = "will-fail";
const UNCHECKED = "unchecked";
const BLOCKS = "blocking-scan";
const BREAKS = "breaks-clients";
const OVERWRITES = "overwrites";

const CASES: [setup: string, migration: string, ...kinds: string[]][] = [
  // Time.
  [USERS + BIG, "ALTER TABLE u ADD z int; UPDATE big SET a = 1", BLOCKS, "row-locks"],
  [USERS + BIG, "UPDATE big SET a = 1; ALTER TABLE u ADD z int", "row-locks"],
  [
    `${USERS + BIG} ALTER TABLE big ADD CONSTRAINT k CHECK (id > 0) NOT VALID`,
    "ALTER TABLE u ADD z int; ALTER TABLE big VALIDATE CONSTRAINT k",
    BLOCKS,
  ],
  [USERS + BIG, "ALTER TABLE u ADD z int; UPDATE big SET a = 1 WHERE id = 1"],
  [
    USERS,
    "ALTER TABLE u ADD z int; CREATE TABLE k (n int); INSERT INTO k SELECT generate_series(1, 12000)",
    BLOCKS,
  ],
  // Clients.
  [ENUM, "ALTER TYPE mood RENAME VALUE 'sad' TO 'blue'", BREAKS],
  [ENUM, "ALTER TYPE mood ADD VALUE 'fine' BEFORE 'ok'"],
  [
    ENUM,
    "CREATE TYPE m2 AS ENUM ('ok'); ALTER TABLE m ALTER s TYPE m2 USING s::text::m2; DROP TYPE mood",
    BREAKS,
    "rewrite",
  ],
  [FUNCTION, "DROP FUNCTION f", BREAKS],
  [
    FUNCTION,
    "DROP FUNCTION f; CREATE FUNCTION f(a int, b int = 0) RETURNS int LANGUAGE sql AS 'SELECT a'",
  ],
  [USERS, "ALTER TABLE u ENABLE ROW LEVEL SECURITY", BREAKS],
  [USERS, "ALTER TABLE u ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON u USING (n > 0)"],
  [PARTS, "ALTER TABLE ev DETACH PARTITION ev_1", BREAKS],
  // Updates.
  [USERS, "UPDATE u SET note = 'y'", OVERWRITES],
  [USERS, "UPDATE u SET id = id + 1", OVERWRITES, UNCHECKED],
  [USERS, "UPDATE u SET id = id + 100", OVERWRITES],
  [
    USERS,
    "UPDATE u SET email = CASE id WHEN 1 THEN 'u2' ELSE 'u1' END WHERE id < 3",
    OVERWRITES,
    UNCHECKED,
  ],
  [child("smallint REFERENCES u ON UPDATE CASCADE"), "UPDATE u SET id = id + 100000", FAILS],
  [
    child("int CHECK (u_id < 50) REFERENCES u ON UPDATE CASCADE"),
    "UPDATE u SET id = id + 100",
    FAILS,
  ],
  [child("int REFERENCES u ON UPDATE CASCADE"), "UPDATE u SET id = id + 100", OVERWRITES],
  [child("int NOT NULL REFERENCES u ON DELETE SET NULL"), "DELETE FROM u WHERE id = 1", FAILS],
  [
    child("int DEFAULT 99 REFERENCES u ON DELETE SET DEFAULT"),
    "DELETE FROM u WHERE id = 1",
    "data-loss",
    UNCHECKED,
  ],
  [`${USERS} CREATE INDEX ON u ((10 / n))`, "UPDATE u SET n = 0 WHERE id = 1", FAILS],
  [PARTS, "UPDATE ev SET id = 1", OVERWRITES, UNCHECKED],
  // Triggers.
  [STAMPED, BACKFILL],
  [STAMPED, `${BACKFILL}; ALTER TABLE u ALTER updated_at SET NOT NULL`, FAILS],
  [STAMPED, `ALTER TABLE u RENAME updated_at TO at; ${BACKFILL}`, BLOCKS, BREAKS, UNCHECKED],
  [USERS + trigger("NEW.n := 1 / (NEW.id - 1)"), BACKFILL, UNCHECKED],
  [
    child("int REFERENCES u ON DELETE CASCADE") + trigger("RAISE 'no'", "BEFORE DELETE ON c"),
    "DELETE FROM u WHERE id = 1",
    "data-loss",
    UNCHECKED,
  ],
  [
    USERS +
      ROLES +
      trigger("PERFORM FROM u; IF NOT FOUND THEN RAISE 'no'; END IF", "BEFORE INSERT ON role"),
    "INSERT INTO role (name) VALUES ('x')",
    UNCHECKED,
  ],
  [STAMPED_IF_CHANGED, BACKFILL],
  [
    STAMPED_IF_CHANGED,
    `${BACKFILL}; ALTER TABLE u ALTER updated_at SET NOT NULL`,
    BLOCKS,
    UNCHECKED,
  ],
  [`${STAMPED_IF_CHANGED} ALTER TABLE u ADD j json`, BACKFILL, UNCHECKED],
  [
    `${USERS} ALTER TABLE u ADD at timestamp; CREATE EXTENSION moddatetime; CREATE TRIGGER g BEFORE UPDATE ON u FOR EACH ROW EXECUTE FUNCTION moddatetime(at)`,
    BACKFILL,
  ],
  // Seeds.
  [ROLES, `INSERT INTO role (name, rank) VALUES ('admin', 0), ('guest', 1) ${UPSERT}`],
  [ROLES, `INSERT INTO role (name, rank) VALUES ('admin', 5) ${UPSERT}`, OVERWRITES],
  [ROLES, `INSERT INTO role (name, rank) SELECT 'a', id FROM role ${UPSERT}`, FAILS],
  [
    ROLES,
    "INSERT INTO role (name) VALUES ('admin') ON CONFLICT (name) DO UPDATE SET id = 2",
    FAILS,
  ],
  [
    ROLES,
    "INSERT INTO role (name, rank) SELECT name, NULL FROM role ON CONFLICT DO NOTHING",
    FAILS,
  ],
  [
    ROLES,
    "INSERT INTO role VALUES (4, 'a'); INSERT INTO role (name) VALUES ('b'); INSERT INTO role (name) VALUES ('c')",
    FAILS,
  ],
  [ROLES, "ALTER SEQUENCE role_id_seq RESTART; INSERT INTO role (name) VALUES ('b')", FAILS],
  [
    ROLES,
    "SELECT setval('role_id_seq', max(id), false) FROM role; INSERT INTO role (name) VALUES ('b')",
    FAILS,
  ],
  [
    ROLES,
    "SELECT setval(pg_get_serial_sequence('role', 'id'), coalesce(max(id), 0)) FROM role; INSERT INTO role (name) VALUES ('b')",
  ],
  [
    `${ROLES} DELETE FROM role`,
    "SELECT setval('role_id_seq', coalesce(max(id), 0)) FROM role",
    FAILS,
  ],
  [
    USERS,
    "ALTER TABLE u ALTER id ADD GENERATED BY DEFAULT AS IDENTITY (START 21); INSERT INTO u (email) VALUES ('z')",
  ],
  // A plan that uses none of the target's rows is simply run.
  [
    USERS,
    "CREATE TABLE k (id serial PRIMARY KEY); INSERT INTO k VALUES (1); INSERT INTO k DEFAULT VALUES",
    FAILS,
  ],
  [
    USERS,
    "CREATE TABLE k (a int); DO $$ BEGIN FOR i IN 1..2 LOOP INSERT INTO k VALUES (i / 9); END LOOP; END $$; CREATE UNIQUE INDEX ON k (a)",
    FAILS,
  ],
  [
    USERS,
    "CREATE TABLE k (a int PRIMARY KEY, b int REFERENCES k INITIALLY DEFERRED); INSERT INTO k VALUES (1, 2)",
    FAILS,
  ],
  // Queries and blocks.
  [USERS, "SELECT to_date(email, 'YYYY') FROM u", FAILS],
  [USERS, "SELECT 1 / count(*) FROM u"],
  [
    USERS,
    "CREATE TABLE k AS SELECT max(id) FROM u; ALTER TABLE k ALTER max SET NOT NULL",
    UNCHECKED,
  ],
  [
    `${USERS} CREATE MATERIALIZED VIEW v AS SELECT n FROM u; CREATE UNIQUE INDEX ON v (n); UPDATE u SET n = 1`,
    "REFRESH MATERIALIZED VIEW CONCURRENTLY v",
    FAILS,
  ],
  [USERS, `DO $$ BEGIN ${BACKFILL}; IF NOT FOUND THEN RAISE 'none'; END IF; END $$`, UNCHECKED],
  [USERS, `DO $$ BEGIN ${BACKFILL}; IF FOUND THEN RAISE 'some'; END IF; END $$`, UNCHECKED],
  [
    USERS,
    "DO $$ DECLARE r record; BEGIN FOR r IN SELECT id FROM u LOOP UPDATE u SET note = 'y' WHERE id = r.id; END LOOP; END $$; ALTER TABLE u ALTER note SET NOT NULL",
    BLOCKS,
    UNCHECKED,
  ],
  [
    USERS,
    "DO $$ BEGIN IF EXISTS (SELECT FROM u) THEN ALTER TABLE u ADD z int; END IF; END $$; ALTER TABLE u ALTER z SET DEFAULT 1",
    UNCHECKED,
  ],
  [
    USERS,
    "DO $$ BEGIN INSERT INTO u VALUES (1); EXCEPTION WHEN unique_violation THEN NULL; END $$",
    UNCHECKED,
  ],
  ["SELECT lo_create(4242)", "SELECT lo_unlink(4242)", UNCHECKED],
  [
    `${USERS} CREATE TABLE heir () INHERITS (u); INSERT INTO heir (id, n) VALUES (1, 1)`,
    "CREATE UNIQUE INDEX ON u (n)",
    BLOCKS,
    UNCHECKED,
  ],
];

afterAll(stopScratchServer);

test.each(CASES.map(([setup, sql, ...kinds]) => [sql, setup, kinds] as const))(
  "%s",
  async (sql, setup, expected) => {
    const witness = await createDatabase(setup);
    const { hazards, unrehearsedReason } = await review(witness.url, sql);
    const kinds = [...new Set(hazards.map(({ kind }) => kind))].sort();
    const account = unrehearsedReason ?? hazards.map(({ message }) => message).join("\n");
    // Once a step fails, what else it would have done no longer matters.
    expect(kinds.includes(FAILS) ? [FAILS] : kinds, account).toEqual(expected);
    if (expected.includes(UNCHECKED)) return;
    const reallyFails = await witness.rows(sql).then(
      () => false,
      () => true,
    );
    expect(reallyFails).toBe(expected.includes(FAILS));
  },
);

test("a hazard's time runs from its lock to the end of the transaction", async () => {
  const { url } = await createDatabase(USERS + BIG);
  const { hazards } = await review(
    url,
    "ALTER TABLE u ADD z int; SELECT pg_sleep(0.2); UPDATE big SET a = 1",
  );
  const hazard = hazards.find(({ kind }) => kind === BLOCKS);
  expect(hazard).toMatchObject({
    table: "u",
    message: expect.stringContaining("big (12,000 rows"),
  });
  expect(hazard.estimatedBlockingMs).toBeGreaterThanOrEqual(200 + 120);
});

test("a long run of seeds is decided", async () => {
  const { url } = await createDatabase(ROLES);
  const seeds = Array.from({ length: 24 }, (_, index) => {
    const conflict = index % 2 ? UPSERT : "ON CONFLICT DO NOTHING";
    return `INSERT INTO role (name) VALUES ('r${index % 9}') ${conflict}`;
  });
  expect((await review(url, seeds.join(";"))).kinds).toEqual([]);
});

test("an insert is undecided if the reviewing role cannot read its sequence", async () => {
  const witness = await createDatabase(ROLES);
  const reader = await witness.createRole(
    "GRANT SELECT, INSERT ON role TO ROLE_NAME; GRANT USAGE ON role_id_seq TO ROLE_NAME",
  );
  expect((await review(reader, "INSERT INTO role (name) VALUES ('a')")).kinds).toEqual([UNCHECKED]);
});
