import { afterAll, beforeAll, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../../../../../test/support/database";
import { holdsSql, review, runScript } from "../../../../../test/support/reviewing";
import { stopScratchServer } from "../../../../embedded/scratch-server";

const SCHEMA = `DROP SCHEMA public CASCADE; CREATE SCHEMA public;
  CREATE TYPE pair AS (a int, b int); CREATE DOMAIN level AS int;
  CREATE FUNCTION seven() RETURNS int VOLATILE LANGUAGE plpgsql AS 'BEGIN RETURN 7; END';
  CREATE TABLE org (id int PRIMARY KEY); INSERT INTO org SELECT generate_series(1, 20);
  CREATE TABLE t (id int PRIMARY KEY, n int CONSTRAINT n_is_set CHECK (n < 99), "Odd name" text, pair pair, level level);
  INSERT INTO t SELECT g, g, 'x' || g, '(1,)', 1 FROM generate_series(1, 20) g;
  CREATE TABLE loose (a int, b int); INSERT INTO loose VALUES (1, 1), (2, 2); CREATE UNIQUE INDEX loose_b ON loose (b);
  ALTER TABLE loose ADD CONSTRAINT later CHECK (a > 0) NOT VALID;
  CREATE TABLE stamped (id int PRIMARY KEY, edits int); INSERT INTO stamped VALUES (1, 0);
  CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.edits = OLD.edits + 1; RETURN NEW; END';
  CREATE TRIGGER stamp BEFORE UPDATE ON stamped FOR EACH ROW EXECUTE FUNCTION stamp();
  CREATE TABLE log (day int) PARTITION BY RANGE (day); CREATE TABLE log_1 PARTITION OF log DEFAULT; INSERT INTO log VALUES (1);
  CREATE TABLE slot (span int4range, EXCLUDE USING gist (span WITH &&)); INSERT INTO slot VALUES ('[1,2)');
  CREATE MATERIALIZED VIEW keyed AS SELECT id FROM org; CREATE UNIQUE INDEX ON keyed (id);
  CREATE MATERIALIZED VIEW unkeyed AS SELECT id FROM org; INSERT INTO org VALUES (21);`;

/** Read from the catalog directly, so that it does not share a blind spot with the review. */
const STATE = `
  WITH own AS (SELECT * FROM pg_class WHERE relnamespace = 'public'::regnamespace)
  SELECT concat_ws(' ', relname, relkind, reloptions) FROM own
  UNION ALL SELECT concat_ws(' ', relname, attnum, attname, format_type(atttypid, atttypmod), attnotnull, attcollation::regcollation,
      attidentity, attgenerated, attstattarget, pg_get_expr(adbin, adrelid))
    FROM own JOIN pg_attribute ON attrelid = own.oid AND attnum > 0 LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
  UNION ALL SELECT concat_ws(' ', relname, conname, pg_get_constraintdef(k.oid)) FROM own JOIN pg_constraint k ON conrelid = own.oid
  UNION ALL SELECT concat_ws(' ', pg_get_indexdef(indexrelid), indisvalid, indimmediate, indisprimary) FROM own JOIN pg_index ON indrelid = own.oid
  UNION ALL SELECT query_to_xml(format('SELECT r::text FROM %I r ORDER BY 1', relname), true, false, '')::text FROM own WHERE relkind IN ('r', 'm')
  ORDER BY 1`;

let witness: TestDatabase;

beforeAll(async () => {
  witness = await createDatabase(SCHEMA);
});
afterAll(stopScratchServer);

/** Leaves the database as it was. */
async function stateAfter(sql: string) {
  try {
    await runScript(witness.url, sql);
    return (await witness.rows(STATE)).flat();
  } finally {
    await witness.rows(SCHEMA);
  }
}

test.each([
  "ALTER TABLE t ADD org int NOT NULL DEFAULT 1 REFERENCES org",
  "ALTER TABLE t ADD org int DEFAULT 1 CONSTRAINT mine REFERENCES org ON DELETE SET NULL DEFERRABLE INITIALLY DEFERRED NOT NULL",
  `ALTER TABLE t ADD c text COLLATE "C" NOT NULL DEFAULT 'a' CHECK (c <> ''), ADD u int UNIQUE`,
  "ALTER TABLE t ADD twice int DEFAULT 2, ADD CHECK (twice > 0), ADD CHECK (n > 5) NOT VALID, ALTER n SET DEFAULT 3, DROP level",
  'ALTER TABLE t ALTER n SET NOT NULL, ALTER "Odd name" SET NOT NULL, ALTER id SET STATISTICS 50',
  "ALTER TABLE t DROP CONSTRAINT n_is_set, ADD CONSTRAINT n_is_set CHECK (n < 50) NO INHERIT",
  "ALTER TABLE t ADD UNIQUE (n) INCLUDE (id) WITH (fillfactor = 70) DEFERRABLE INITIALLY DEFERRED",
  "ALTER TABLE loose ADD FOREIGN KEY (b) REFERENCES loose (a), ADD PRIMARY KEY (a)",
  "ALTER TABLE loose ADD PRIMARY KEY USING INDEX loose_b",
  "ALTER TABLE t ADD lucky int NOT NULL DEFAULT seven() CHECK (lucky > 0) REFERENCES org, ADD plain int NOT NULL DEFAULT 1",
  'CREATE UNIQUE INDEX IF NOT EXISTS i ON t (lower("Odd name") DESC) WHERE n > 1 -- the end',
  "REINDEX INDEX t_pkey",
  "REFRESH MATERIALIZED VIEW keyed",
  "ALTER TABLE t ADD bio text;\nUPDATE t SET bio = 'a'",
  "ALTER TABLE loose ADD c int;\nALTER TABLE loose VALIDATE CONSTRAINT later",
])("the fix for %s ends at the same schema and rows, without the hazard", async (sql) => {
  const { steps, hazards } = await review(witness.url, sql);
  const fixes = new Set(hazards.map(({ fix }) => fix).filter(holdsSql));
  expect(fixes.size).toBe(1);
  const fixed = steps[0]
    .map((step) => step.hazards.find(({ fix }) => holdsSql(fix))?.fix ?? `${step.sql};`)
    .join("\n");
  expect(await stateAfter(fixed)).toEqual(await stateAfter(sql));
  expect((await review(witness.url, fixed)).kinds.filter((kind) => kind !== "data-loss")).toEqual(
    [],
  );
});

test.each([
  "ALTER TABLE t ALTER n TYPE bigint",
  "ALTER TABLE t ADD seq serial",
  "ALTER TABLE t ALTER pair SET NOT NULL",
  "ALTER TABLE t ADD twice int GENERATED ALWAYS AS (n * 2) STORED",
  "ALTER TABLE stamped ADD lucky int DEFAULT seven()",
  "ALTER TABLE t ADD CHECK (n > 0), ENABLE ROW LEVEL SECURITY",
  "ALTER DOMAIN level ADD CHECK (VALUE > 0)",
  "CREATE INDEX ON log (day)",
  "ALTER TABLE log ADD FOREIGN KEY (day) REFERENCES org",
  "REINDEX TABLE slot",
  "REFRESH MATERIALIZED VIEW unkeyed",
  "DO $$ BEGIN CREATE INDEX ON t (n); INSERT INTO org VALUES (0); END $$",
  "LOCK t; CREATE INDEX ON t (n)",
  "SELECT FROM org FOR UPDATE; CREATE INDEX ON t (n)",
  "SET LOCAL TimeZone = 'Asia/Tokyo'; CREATE INDEX ON t (n)",
  `CREATE TABLE seat (org int REFERENCES org DEFERRABLE INITIALLY DEFERRED);
    INSERT INTO seat VALUES (99); CREATE INDEX ON t (n); INSERT INTO org VALUES (99)`,
  "CREATE TABLE k AS SELECT now() AS at; CREATE INDEX ON t (n); DELETE FROM k WHERE at = now()",
  "ALTER TABLE t RENAME n TO m; ALTER TABLE org RENAME TO company",
])("%s has no gentler form with the same result, so it gets only advice", async (sql) => {
  const { hazards } = await review(witness.url, sql);
  expect(hazards).not.toEqual([]);
  expect(hazards.map(({ fix }) => fix).filter(holdsSql)).toEqual([]);
});
