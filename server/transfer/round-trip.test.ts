import fc from "fast-check";
import { expect, test } from "vitest";
import { AWKWARD_DEFAULTS, SETUP, TYPES, text } from "../../test/support/awkward-values";
import { connect, createDatabase } from "../../test/support/database";
import { transfersOf } from "../../test/support/transfer";

const FORMATS = ["csv", "json", "ndjson", "sql"];
const ROWS = 'SELECT * FROM t ORDER BY row(t.*)::text COLLATE "C"';

const hazard = fc.oneof(
  text,
  fc.string({ unit: fc.constantFrom(..."'=+-@ \t\r\n\",;|\\.Na\x1a"), maxLength: 4 }),
  fc.constantFrom("\\.", "sep=;", "a", "b", "null", "1,5", "[1]"),
);

/**
 * Exports the rows in each format, empties the table, loads the file, and expects the same rows.
 */
async function roundTrips() {
  const witness = await createDatabase(SETUP);
  const settings = AWKWARD_DEFAULTS.map((setting) => `ALTER ROLE ROLE_NAME SET ${setting}`);
  const { dump, load } = transfersOf(
    await witness.createRole(`ALTER ROLE ROLE_NAME SUPERUSER; ${settings.join(";")}`),
  );
  return async (definitions: string[], rows: (string | null)[][]) => {
    const client = await connect(witness.url);
    const run = async (text, values = []) =>
      (await client.query({ text, values, rowMode: "array" })).rows;
    await run(`DROP TABLE IF EXISTS t; CREATE TABLE t (${definitions})`);
    for (const row of rows)
      await run(`INSERT INTO t VALUES (${row.map((_, n) => `$${n + 1}`)})`, row);
    const stored = await run(ROWS);
    const files = await Promise.all(FORMATS.map((format) => dump({ format })));
    const loaders = FORMATS.map((format, index) => [
      format,
      () => load(files[index], { name: `t.${format}` }),
    ]);
    loaders.push(["sql that is run", () => run(files[FORMATS.indexOf("sql")])]);
    for (const [how, loadBack] of loaders) {
      await run("TRUNCATE t");
      const problem = await loadBack().then(() => null, String);
      expect.soft(problem ?? (await run(ROWS)), `${definitions} as ${how}`).toEqual(stored);
    }
    await client.end();
  };
}

const sample = (columns, numRuns) =>
  fc.sample(fc.tuple(...columns.map((values) => fc.option(values, { freq: 4 }))), {
    seed: 6,
    numRuns,
  });

test("every type comes back as it was", async () => {
  const check = await roundTrips();
  const definitions = Object.keys(TYPES).map((type, index) => `c${index} ${type}`);
  await check(definitions, sample(Object.values(TYPES), 100));
  await check(definitions, []);
});

test("so does each type alone, where a row may be all NULL or blank", async () => {
  const check = await roundTrips();
  for (const type of [
    "int8",
    "numeric",
    "jsonb",
    "char(20)",
    "varbit",
    "tsvector",
    "ext.hstore",
    "pair",
    "mood_domain",
  ])
    await check([`a ${type}`], sample([TYPES[type]], 30));
});

test("so does text that looks like a formula, a header or the file's own marks", async () => {
  const check = await roundTrips();
  await check(["a text"], sample([hazard], 300));
  await check(
    ["a text NOT NULL"],
    sample([hazard], 300).filter(([value]) => value !== null),
  );
  await check(["a text", "b text"], sample([hazard, hazard], 300));
  await check(["a text", "b int"], sample([hazard, fc.constantFrom(null, "-1")], 300));
  await check(["a int", "b text"], sample([fc.constantFrom(null, "-1"), hazard], 300));
});

test("so do awkward column names", async () => {
  const check = await roundTrips();
  const names = [
    "=a",
    "a",
    "A",
    " a",
    "a,b",
    'a""b',
    "a;b",
    "__proto__",
    "2",
    "1",
    "place",
    "?",
    "two\nlines",
    "t",
  ];
  await check(
    names.map((name) => `"${name}" text`),
    [names, names.toReversed()],
  );
  for (const name of ["[id]", "'", "a;b"]) await check([`"${name}" text`], [["x"], ["y;z"]]);
});

test("an SQL export fills identity columns, leaves out computed ones, and advances the sequence", async () => {
  const table =
    "CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY, twice int GENERATED ALWAYS AS (id * 2) STORED)";
  const source = await createDatabase(
    `${table}; INSERT INTO t SELECT FROM generate_series(1, 250)`,
  );
  const copy = await createDatabase(table);
  await copy.rows(await transfersOf(source.url).dump({ format: "sql" }));
  expect(await copy.rows(ROWS)).toEqual(await source.rows(ROWS));
  expect(await copy.value("INSERT INTO t DEFAULT VALUES RETURNING id")).toBe("251");
});
