// Migrations whose outcome depends on the rows, each with every finding that it should get.
import { afterAll, beforeAll, expect, test } from "vitest";
import { createDatabase } from "../../../../../test/support/database";
import { reviewWithData } from "../../../../../test/support/reviewing";
import { stopScratchServer } from "../../../../embedded/scratch-server";

const SETUP = `
  CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE TYPE pair AS (a int, b int);
  CREATE TABLE person (id int PRIMARY KEY, name text, zip text, price numeric(8,2), born timestamp, active bool, mood mood, moods mood[],
    code char(4), doc json, pair pair, twice int GENERATED ALWAYS AS (id * 2) STORED);
  INSERT INTO person SELECT n, 'name ' || n, '0' || n, n + 0.25, '2020-01-01 10:00'::timestamp + n * interval '1 day', n % 2 = 0,
    'sad', '{sad,glad}', 'ab', '{"b": 1,  "a": 2}', (n, NULL)::pair FROM generate_series(1, 20) n;
  CREATE TABLE bare (kind text, amount int); INSERT INTO bare VALUES ('a', 1), ('a', 1), ('a', NULL), ('b', 10), ('b', 9);
  CREATE TABLE log (id int, day int, note text) PARTITION BY RANGE (day); CREATE TABLE log_1 PARTITION OF log FOR VALUES FROM (0) TO (10);
  CREATE TABLE log_2 (note text, day int, id int); ALTER TABLE log ATTACH PARTITION log_2 FOR VALUES FROM (10) TO (20);
  INSERT INTO log VALUES (1, 1, 'x'), (2, 15, 'y');
  CREATE TABLE post (id serial PRIMARY KEY, title text, topic text, updated_at timestamptz DEFAULT '2020-01-01');
  INSERT INTO post (title, topic) VALUES ('a', 'cats'), (NULL, 'cats'), ('c', 'dogs');
  CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN new.updated_at = now(); RETURN new; END $$;
  CREATE TRIGGER touch BEFORE UPDATE ON post FOR EACH ROW EXECUTE FUNCTION touch();
  CREATE TABLE tag (name text PRIMARY KEY, uses int); INSERT INTO tag VALUES ('x', 1); CREATE TABLE cache (v int); INSERT INTO cache VALUES (1);
  CREATE FUNCTION flush() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN DELETE FROM cache; RETURN NULL; END $$;
  CREATE TRIGGER flush AFTER DELETE ON tag EXECUTE FUNCTION flush();
  CREATE DOMAIN positive AS int; CREATE TABLE legacy (id int PRIMARY KEY, n int, p positive, tag text); INSERT INTO legacy VALUES (1, -1, -1, 'gone');
  ALTER TABLE legacy ADD CONSTRAINT sane CHECK (n > 0) NOT VALID, ADD CONSTRAINT tagged FOREIGN KEY (tag) REFERENCES tag NOT VALID;
  ALTER DOMAIN positive ADD CHECK (VALUE > 0) NOT VALID;
  CREATE TABLE child (id int, tag text REFERENCES tag DEFERRABLE INITIALLY DEFERRED);
  CREATE TABLE source (v int); INSERT INTO source VALUES (1), (1); CREATE MATERIALIZED VIEW stale AS SELECT v FROM source; DELETE FROM source;
  CREATE MATERIALIZED VIEW blank AS SELECT 1 AS v WITH NO DATA;
  CREATE TABLE animal (id int, name text); CREATE TABLE dog (bark text) INHERITS (animal); INSERT INTO dog VALUES (1, 'rex', 'woof');
  CREATE TABLE "Odd ""one""" ("the key" text PRIMARY KEY, t text, "at" bytea); INSERT INTO "Odd ""one""" VALUES (E'a\\tb\\\\', E'\\\\.\\n', '\\x00ff');
  CREATE SEQUENCE fresh; ALTER SEQUENCE fresh RESTART 7;
  CREATE PROCEDURE purge() LANGUAGE plpgsql AS $$ BEGIN DELETE FROM bare WHERE kind = 'b'; END $$`;

const FAILS = "will-fail";
const LOSES = "data-loss";
const OVERWRITES = "overwrites";
const ABOUT_ROWS = [FAILS, LOSES, OVERWRITES, "unchecked"];

const CASES: string[][] = [
  // Types.
  ["ALTER TABLE person ALTER price TYPE numeric(12,4)"],
  ["ALTER TABLE person ALTER price TYPE float8"],
  ["ALTER TABLE tag ALTER uses TYPE bigint USING uses * 100", OVERWRITES],
  ["ALTER TABLE post ALTER id TYPE bigint; DELETE FROM post WHERE id = 1", LOSES],
  ["ALTER TABLE person ALTER price TYPE text"],
  ["ALTER TABLE person ALTER price TYPE numeric(8,1)", LOSES],
  ["ALTER TABLE person ALTER price TYPE int", LOSES],
  ["ALTER TABLE person ALTER price TYPE int USING price * 100", OVERWRITES],
  ["ALTER TABLE person ALTER zip TYPE int USING zip::int", LOSES],
  ["ALTER TABLE person ALTER name TYPE varchar(6) USING name::varchar(6)", LOSES],
  ["ALTER TABLE person ALTER name TYPE text[] USING ARRAY[name]"],
  ["ALTER TABLE person ALTER name TYPE jsonb USING to_jsonb(name)"],
  ["SET TimeZone = 'Asia/Tokyo'; ALTER TABLE person ALTER born TYPE timestamptz"],
  ["ALTER TABLE person ALTER born TYPE date", LOSES],
  ["ALTER TABLE person ALTER active TYPE int USING active::int"],
  ["ALTER TABLE person ALTER active TYPE text, ALTER code TYPE text, ALTER doc TYPE jsonb"],
  ["ALTER TABLE tag ALTER uses TYPE bool USING uses::bool"],
  ["ALTER TABLE bare ALTER amount TYPE numeric(6,2)"],
  ["ALTER TABLE post ALTER id TYPE numeric(9,1)"],
  ["ALTER TYPE mood RENAME VALUE 'sad' TO 'blue'; UPDATE person SET mood = mood, moods = moods"],
  ["ALTER TYPE pair DROP ATTRIBUTE b"],
  ["ALTER TYPE pair DROP ATTRIBUTE a", LOSES],
  ["DROP TYPE mood CASCADE", LOSES],
  // Moved and renamed.
  ["ALTER TABLE person RENAME name TO label; UPDATE person SET label = label"],
  [
    "ALTER TABLE person ADD label text; UPDATE person SET label = name; ALTER TABLE person DROP name",
  ],
  [
    "ALTER TABLE person ADD label text; UPDATE person SET label = name WHERE id > 1; ALTER TABLE person DROP name",
    LOSES,
  ],
  [
    "ALTER TABLE person ADD label text; UPDATE person SET label = 'name ' || 21 - id; ALTER TABLE person DROP name",
    LOSES,
  ],
  [
    "ALTER TABLE person ADD p numeric(12,4); UPDATE person SET p = price; ALTER TABLE person DROP price; ALTER TABLE person RENAME p TO price",
  ],
  ["ALTER TABLE person DROP name; ALTER TABLE person ADD name text DEFAULT 'x'", LOSES],
  ["CREATE TABLE card AS SELECT id AS owner, name FROM person; ALTER TABLE person DROP name"],
  ["CREATE TABLE card AS SELECT id, name FROM person; UPDATE person SET name = NULL"],
  ["CREATE TABLE old AS SELECT * FROM person WHERE id < 5; DELETE FROM person WHERE id < 5"],
  [
    "CREATE TABLE old AS SELECT id, name FROM person WHERE id < 5; DELETE FROM person WHERE id < 5",
    LOSES,
  ],
  ["CREATE TABLE next AS TABLE post; DROP TABLE post; ALTER TABLE next RENAME TO post"],
  [
    "CREATE TABLE next AS SELECT id, title FROM post; DROP TABLE post; ALTER TABLE next RENAME TO post",
    LOSES,
  ],
  ["CREATE TABLE other AS TABLE bare; DROP TABLE bare"],
  ["CREATE TABLE other AS SELECT DISTINCT * FROM bare; DROP TABLE bare", LOSES],
  [
    `CREATE TABLE topic (id serial PRIMARY KEY, name text); INSERT INTO topic (name) SELECT DISTINCT topic FROM post; DROP TRIGGER touch ON post;
     ALTER TABLE post ADD topic_id int REFERENCES topic; UPDATE post SET topic_id = t.id FROM topic t WHERE t.name = post.topic; ALTER TABLE post DROP topic`,
  ],
  ["ALTER TABLE person DROP twice"],
  // Without a key, and with a changed one.
  ["UPDATE bare SET amount = 0 WHERE amount IS NULL"],
  ["UPDATE bare SET amount = NULL WHERE amount = 9", LOSES],
  ["UPDATE bare SET amount = amount + 1", OVERWRITES],
  ["DELETE FROM bare WHERE ctid = '(0,1)'", LOSES],
  ["DELETE FROM bare WHERE amount = 9; INSERT INTO bare VALUES ('c', 3)", LOSES],
  ["UPDATE person SET id = id + 100", OVERWRITES],
  ["TRUNCATE post RESTART IDENTITY; INSERT INTO post (title) VALUES ('x'), ('y'), ('z')", LOSES],
  ["DELETE FROM cache; INSERT INTO cache VALUES (1)"],
  [`UPDATE "Odd ""one""" SET t = t, at = at`],
  [`UPDATE "Odd ""one""" SET at = ''`, OVERWRITES],
  // Partitions and inheritance.
  ["UPDATE log SET day = 12 WHERE id = 1", OVERWRITES],
  ["ALTER TABLE log DETACH PARTITION log_2"],
  ["DROP TABLE log_2", LOSES],
  ["TRUNCATE log_1", LOSES],
  ["DELETE FROM ONLY animal"],
  ["DELETE FROM animal", LOSES],
  // What no model of the statement could tell.
  ["UPDATE post SET title = 'b' WHERE title IS NULL", OVERWRITES],
  ["DELETE FROM tag WHERE false", LOSES],
  [
    "INSERT INTO tag VALUES ('x', 1), ('y', 1) ON CONFLICT (name) DO UPDATE SET uses = excluded.uses",
  ],
  [
    "INSERT INTO tag VALUES ('x', 2) ON CONFLICT (name) DO UPDATE SET uses = excluded.uses",
    OVERWRITES,
  ],
  ["WITH gone AS (DELETE FROM bare RETURNING 1) SELECT count(*) FROM gone", LOSES],
  ["PREPARE p AS DELETE FROM bare; EXECUTE p", LOSES],
  ["CALL purge()", LOSES],
  ["DO $$ BEGIN EXECUTE 'DELETE FROM ba' || 're'; END $$", LOSES],
  ["DO $$ BEGIN UPDATE bare SET amount = 0 WHERE amount IS NULL; COMMIT; END $$"],
  ["DO $$ BEGIN UPDATE bare SET amount = NULL; COMMIT; END $$", LOSES],
  ["SAVEPOINT s; DELETE FROM bare; ROLLBACK TO s"],
  ["INSERT INTO child VALUES (1, 'later'); INSERT INTO tag VALUES ('later')"],
  ["INSERT INTO child VALUES (1, 'never'); SELECT 1", FAILS],
  ["ALTER TABLE person DROP name; ALTER TABLE post ALTER title SET NOT NULL", LOSES, FAILS],
  // The copy is as the target is, flaws included.
  ["ALTER TABLE legacy VALIDATE CONSTRAINT sane", FAILS],
  ["ALTER TABLE legacy VALIDATE CONSTRAINT tagged", FAILS],
  ["DELETE FROM legacy WHERE p < 0", LOSES],
  ["INSERT INTO legacy VALUES (2, 1, -1)", FAILS],
  ["INSERT INTO legacy VALUES (2, -1, 1)", FAILS],
  ["CREATE UNIQUE INDEX ON stale (v)", FAILS],
  ["SELECT * FROM blank", FAILS],
  ["DO $$ BEGIN ASSERT nextval('fresh') = 7 AND nextval('post_id_seq') = 4; END $$"],
];

let url: string;
beforeAll(async () => {
  ({ url } = await createDatabase(SETUP));
});
afterAll(stopScratchServer);

test.each(CASES)("%s", async (sql, ...expected) => {
  const { hazards, notes, rehearsal } = await reviewWithData(url, sql);
  const said = [...notes, ...hazards.map(({ message }) => message)].join("\n");
  const kinds = hazards.map(({ kind }) => kind).filter((kind) => ABOUT_ROWS.includes(kind));
  expect([rehearsal, ...new Set(kinds)], said).toEqual(["data", ...expected]);
});
