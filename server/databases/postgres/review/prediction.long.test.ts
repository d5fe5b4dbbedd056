import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { connect, createDatabase } from "../../../../test/support/database";
import { review } from "../../../../test/support/reviewing";
import { stopScratchServer } from "../../../embedded/scratch-server";

const SCHEMA =
  "CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE t (id int PRIMARY KEY, n int, d numeric(6, 2), s varchar(8)); INSERT INTO p VALUES (1), (2)";

const some = (...values) => fc.option(fc.constantFrom(...values), { freq: 8 });
const rows = fc.array(
  fc.tuple(
    some(1, 2, 3, 40000),
    some("1.00", "2.50", "3.00", "999.00"),
    some("1", "22", "333", "abc"),
  ),
  { minLength: 1, maxLength: 3 },
);

const column = fc.constantFrom("n", "d", "s");
const statement = fc.oneof(
  column.map((name) => `ALTER TABLE t ALTER ${name} SET NOT NULL`),
  column.map((name) => `CREATE UNIQUE INDEX ON t (${name})`),
  column.map((name) => `ALTER TABLE t DROP ${name}`),
  fc
    .tuple(column, fc.constantFrom("'1'", "'3'"))
    .map(([name, value]) => `UPDATE t SET ${name} = ${value} WHERE ${name} IS NULL`),
  fc.constantFrom(
    ...[
      "n TYPE smallint",
      "n TYPE bigint",
      "d TYPE numeric(6, 0)",
      "d TYPE numeric(9, 2)",
      "d TYPE numeric(4, 2)",
      "s TYPE text",
      "s TYPE varchar(2)",
      "s TYPE int USING s::int",
    ].map((change) => `ALTER TABLE t ALTER ${change}`),
  ),
  fc.constantFrom(
    ...[
      "CHECK (n < 3)",
      "CHECK (d > 1) NOT VALID",
      "FOREIGN KEY (n) REFERENCES p",
      "UNIQUE (n, s)",
      "x int NOT NULL",
      "x int NOT NULL DEFAULT 0",
      "x float8 DEFAULT random()",
    ].map((part) => `ALTER TABLE t ADD ${part}`),
    "DELETE FROM t WHERE n > 2",
    "INSERT INTO t (id, n) VALUES (3, 1)",
  ),
);
const migration = fc.array(
  fc
    .tuple(statement, fc.boolean())
    .map(([sql, hidden]) => (hidden ? `DO $$ BEGIN ${sql}; END $$` : sql)),
  { minLength: 1, maxLength: 3 },
);

const WRITE = /UPDATE|DELETE|INSERT/;

/** A step's predicted kinds of hazard, cut down to those that `reallyRun` can observe. */
function predictedFor({ hazards }, sql) {
  const kinds = [...new Set(hazards.map(({ kind }) => kind))].sort();
  if (kinds.includes("will-fail")) return ["will-fail"];
  const compared = WRITE.test(sql)
    ? ["data-loss", "unchecked"]
    : ["blocking-scan", "data-loss", "rewrite", "unchecked"];
  return kinds.filter((kind) => compared.includes(kind));
}

/** Runs the statements for real, up to the first that fails, and undoes them. Says what each did. */
async function reallyRun(url, statements) {
  const client = await connect(url);
  const state = async () => {
    const { rows: found } = await client.query(
      "SELECT pg_relation_filenode('t') AS file, coalesce(json_agg(t), '[]') AS rows FROM t",
    );
    return { file: found[0].file, rows: JSON.parse(found[0].rows) };
  };
  const scans = async () =>
    Number(
      (await client.query("SELECT seq_scan FROM pg_stat_xact_user_tables WHERE relname = 't'"))
        .rows[0].seq_scan,
    );
  const outcomes = [];
  await client.query("BEGIN");
  for (const sql of statements) {
    const before = await state();
    const scansBefore = await scans();
    if (!(await client.query(sql).catch(() => undefined))) {
      outcomes.push(["will-fail"]);
      break;
    }
    const scanned = (await scans()) > scansBefore;
    const after = await state();
    const isKept = (row) =>
      ["id", "n", "d", "s"].every(
        (name) =>
          row[name] == null ||
          String(after.rows.find(({ id }) => id === row.id)?.[name]) === String(row[name]),
      );
    const rewritten = after.file !== before.file && before.rows.length > 0;
    // Whether a write scans is the planner's choice, which differs on a table of three rows.
    const blocks = scanned && !rewritten && before.rows.length > 0 && !WRITE.test(sql);
    outcomes.push(
      [
        blocks && "blocking-scan",
        !before.rows.every(isKept) && "data-loss",
        rewritten && "rewrite",
      ].filter(Boolean),
    );
  }
  await client.end();
  return outcomes;
}

afterAll(stopScratchServer);

test("the prediction is what really happens on the populated database", {
  timeout: 240_000,
}, async () => {
  const witness = await createDatabase(SCHEMA);
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(rows, migration, async (data, statements) => {
      await witness.rows("TRUNCATE t");
      for (const [index, row] of data.entries())
        await witness.rows("INSERT INTO t VALUES ($1, $2, $3, $4)", [index + 1, ...row]);
      const { steps } = await review(witness.url, statements.join(";\n"));
      for (const [index, actual] of (await reallyRun(witness.url, statements)).entries()) {
        const sql = statements[index];
        expect(predictedFor(steps[0][index], sql), sql).toEqual(actual);
        for (const kind of actual.length ? actual : ["safe"]) seen.add(kind);
      }
    }),
    { seed: Number(process.env.TEST_SEED ?? 11), numRuns: 25, endOnFailure: true },
  );
  expect(seen.size).toBe(5);
});
