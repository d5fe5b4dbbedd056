import { readdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import type { ReviewProgress } from "../../../../../contracts/review";
import { changeUrl, createDatabase, query } from "../../../../../test/support/database";
import { failure, open } from "../../../../../test/support/engine";
import { migrationProject, sqlFolder } from "../../../../../test/support/migrating";
import { DATA_BUDGET, reviewWithData } from "../../../../../test/support/reviewing";
import { stopScratchServer } from "../../../../embedded/scratch-server";

const SETUP = `
  CREATE TABLE small (id int PRIMARY KEY, note text); INSERT INTO small VALUES (1, 'secret'), (2, NULL);
  CREATE TABLE big AS SELECT n AS id, nullif(n, 9999) AS value FROM generate_series(1, 10000) n`;
const SMALL_BUDGET = { withData: { ...DATA_BUDGET, maxBytes: 100_000 } };

const onServer = (sql: string) => query(process.env.SLUICE_TEST_SERVER, sql);

afterAll(stopScratchServer);

test("shows rows before and after, times and progress, and leaves the target as it is", async () => {
  const witness = await createDatabase(SETUP);
  const phases = new Set<string>();
  const review = await reviewWithData(witness.url, "UPDATE small SET note = NULL", {
    onProgress: ({ phase }: ReviewProgress) => phases.add(phase),
  });
  expect(review).toMatchObject({ rehearsal: "data", copied: { tables: 1, rows: 2 } });
  expect(review.rowChanges).toMatchObject([
    { table: "small", rowsAfter: 2, samples: [{ before: ["1", "secret"], after: ["1", null] }] },
  ]);
  expect(review.hazards).toMatchObject([
    {
      message: "1 value of small.note would be set to NULL.",
      evidence: { examples: ["id 1: secret -> NULL"], rows: { filters: [{ value: ["1"] }] } },
    },
  ]);
  expect(review.steps[0][0].measuredMs).toBeTypeOf("number");
  expect([...phases]).toEqual(expect.arrayContaining(["copy", "run", "compare"]));
  expect(await witness.value("SELECT note FROM small WHERE id = 1")).toBe("secret");
});

test("a failure that quotes a value has a wording without it", async () => {
  const { url } = await createDatabase(SETUP);
  const sql =
    "DO $$ BEGIN IF EXISTS (TABLE small) THEN RAISE '%', (SELECT max(note) FROM small); END IF; END $$";
  const { hazards } = await reviewWithData(url, sql);
  const [{ message, ...rest }] = hazards;
  expect(message).toContain("secret");
  expect(rest).toMatchObject({
    kind: "will-fail",
    withoutValues: expect.stringContaining("P0001"),
  });
  expect(JSON.stringify(rest)).not.toContain("secret");
});

describe("a table that is not copied", () => {
  test("is named, and judged by read-only checks beside those that are", async () => {
    const { url } = await createDatabase(SETUP);
    const sql = ["DELETE FROM small", "ALTER TABLE big ALTER value SET NOT NULL"];
    const review = await reviewWithData(url, sql, SMALL_BUDGET);
    expect(review.overBudget).toMatchObject([{ table: "big", budget: "size" }]);
    expect(review.steps[0][0].hazards).toMatchObject([{ kind: "data-loss" }]);
    expect(review.rowChanges).toMatchObject([{ table: "small", rowsBefore: 2, rowsAfter: 0 }]);
    expect(review.steps[1][0].hazards[0]).toMatchObject({ kind: "will-fail" });
  });

  test("proves neither a pass nor a failure by being empty", async () => {
    const { url } = await createDatabase(SETUP);
    for (const condition of ["EXISTS", "NOT EXISTS"]) {
      const sql = `DO $$ BEGIN IF ${condition} (TABLE big) THEN RAISE 'no'; END IF; END $$`;
      const { kinds, unrehearsedReason } = await reviewWithData(url, sql, SMALL_BUDGET);
      expect(unrehearsedReason ? ["unchecked"] : kinds).toEqual(["unchecked"]);
    }
  });

  test("leaves none of its rows behind if it outgrows the budget while it is read", async () => {
    const { url } = await createDatabase(
      "CREATE TABLE packed AS SELECT n AS id, repeat('x', 100000) AS body FROM generate_series(1, 30) n",
    );
    const review = await reviewWithData(url, "DELETE FROM packed WHERE id > 28", SMALL_BUDGET);
    expect(review.overBudget).toMatchObject([{ table: "packed", budget: "size" }]);
    expect(review.hazards).toMatchObject([{ kind: "data-loss", evidence: { count: 2 } }]);
  });

  test("leaves the result undecided if row-level security hides its rows", async () => {
    const witness = await createDatabase(
      `${SETUP}; ALTER TABLE small ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`,
    );
    const url = await witness.createRole("ALTER TABLE small OWNER TO ROLE_NAME");
    const { kinds, notes } = await reviewWithData(url, "ALTER TABLE small ALTER note SET NOT NULL");
    expect(kinds).toContain("unchecked");
    expect(kinds).not.toContain("will-fail");
    expect(notes.join()).toContain("small are hidden");
  });
});

test("out of time, it names the tables and falls back on the checks", async () => {
  const { url } = await createDatabase(SETUP);
  const review = await reviewWithData(url, "SELECT pg_sleep(60) FROM small", {
    withData: { ...DATA_BUDGET, timeoutMs: 500 },
  });
  expect(review.rehearsal).not.toBe("data");
  expect(review.overBudget).toMatchObject([{ table: "small", budget: "time" }]);
});

describe("a large table's losses are counted in full", () => {
  const LARGE = `CREATE TABLE large (id int PRIMARY KEY, dense text, late text, price numeric(8, 2));
    INSERT INTO large SELECT n, CASE WHEN n % 3 = 0 THEN NULL WHEN n % 3 = 1 THEN '\\N' ELSE repeat(E'\\t', 99) END,
      CASE WHEN n > 24990 THEN 'x' END, n / 100.0 FROM generate_series(1, 25000) n`;
  let url: string;
  beforeAll(async () => {
    ({ url } = await createDatabase(LARGE));
  });

  test("also where the key has several columns, of any text and in any order", async () => {
    const { url } = await createDatabase(`
      CREATE TABLE wide AS SELECT 'a' AS value, E'é\\t\\n\\\\' || n / 7 AS name, n % 7 AS part FROM generate_series(1, 25000) n;
      ALTER TABLE wide ADD PRIMARY KEY (part, name)`);
    const sql = "ALTER TABLE wide RENAME name TO title; UPDATE wide SET value = 'b' WHERE part = 3";
    const { hazards } = await reviewWithData(url, sql);
    expect(hazards.find(({ kind }) => kind === "overwrites").evidence.count).toBe(3572);
  });

  test.each([
    ["ALTER TABLE large DROP dense", "data-loss", 16_667, "id 1: \\N"],
    ["ALTER TABLE large DROP late", "data-loss", 10, "id 24991: x"],
    ["TRUNCATE large", "data-loss", 25_000, "id 1"],
    ["ALTER TABLE large ALTER price TYPE numeric(8, 1)", "data-loss", 22_500, "id 1: 0.01 -> 0.0"],
    ["UPDATE large SET late = 'y' WHERE id > 24995", "overwrites", 5, "id 24996: x -> y"],
    ["UPDATE large SET price = 0 WHERE id % 3 = 0", "overwrites", 8_333, "id 3: 0.03 -> 0.00"],
    ["UPDATE large SET price = 0 WHERE id > 100", "overwrites", 24_900, "id 101: 1.01 -> 0.00"],
    ["UPDATE large SET dense = NULL WHERE id < 7", "data-loss", 4, "id 1: \\N -> NULL"],
  ])("%s", async (sql, kind, count, example) => {
    const found = (await reviewWithData(url, sql)).hazards.filter(({ evidence }) => evidence);
    expect(found).toMatchObject([{ kind, evidence: { count } }]);
    expect(found[0].evidence.examples[0]).toBe(example);
  });

  test("as are the rows that a SELECT locks", async () => {
    expect((await reviewWithData(url, "SELECT FROM large FOR UPDATE")).hazards).toMatchObject([
      { kind: "row-locks", message: expect.stringContaining("25,000 rows") },
    ]);
  });
});

describe("the copy is destroyed", () => {
  /** The scratch database in which a statement with this word is running. */
  async function scratchRunning(word: string): Promise<string> {
    const find = () =>
      onServer(
        `SELECT datname FROM pg_stat_activity WHERE datname ~ '^sluice_scratch' AND query ~ '${word}'`,
      );
    await expect.poll(find).toHaveLength(1);
    return (await find())[0][0];
  }

  test("after a cancel", async () => {
    const { url } = await createDatabase(SETUP);
    const controller = new AbortController();
    const sql = "SELECT pg_sleep(60) AS to_be_cancelled FROM small";
    const failed = failure(reviewWithData(url, sql, { signal: controller.signal }));
    const name = await scratchRunning("to_be_cancelled");
    expect(readdirSync(tmpdir()).filter((file) => file.startsWith("sluice-rows"))).toEqual([]);
    controller.abort();
    expect((await failed).code).toBe("cancelled");
    expect(await onServer(`SELECT FROM pg_database WHERE datname = '${name}'`)).toEqual([]);
  });

  test("on a shadow server, after the studio is killed", async () => {
    const files = sqlFolder({ 1: "SELECT pg_sleep(60) AS to_be_killed FROM small" });
    const project = await migrationProject(files, SETUP);
    const { child } = project.spawn("migration plan --with-data");
    const name = await scratchRunning("to_be_killed");
    const scratch = changeUrl(process.env.SLUICE_TEST_SERVER, { pathname: name });
    expect(await query(scratch, "SELECT count(*) FROM small")).toEqual([["2"]]);
    child.kill("SIGKILL");
    // Another test's review may drop the whole database first.
    const tables = () =>
      query(scratch, "SELECT FROM pg_class WHERE relname = 'small'").catch((error) =>
        error.code === "3D000" ? [] : [error],
      );
    await expect.poll(tables).toEqual([]);
  });
});

test("a filled scratch database tells whether two scripts end alike", async () => {
  const { url } = await createDatabase(SETUP);
  process.env.SHADOW_DATABASE_URL = process.env.SLUICE_TEST_SERVER;
  const { reviewer } = open(url);
  const endOf = (sql: string) =>
    reviewer.withCopy(
      { ledger: { kind: "studio" }, sql: [sql], withData: DATA_BUDGET },
      async (copy) => {
        await copy.run([{ id: "1", file: "1.sql", sql, checksum: "" }], false);
        expect(await query(copy.url, "SELECT count(*) FROM big")).toEqual([["10000"]]);
        return copy.fingerprint();
      },
    );
  const direct = await endOf("ALTER TABLE small ADD n int DEFAULT 1");
  const inSteps = "ALTER TABLE small ADD n int; ALTER TABLE small ALTER n SET DEFAULT 1";
  expect(await endOf(`${inSteps}; UPDATE small SET n = 1`)).toEqual(direct);
  const unfilled = await endOf(inSteps);
  expect(Object.keys(direct).filter((key) => direct[key] !== unfilled[key])).toEqual([
    "rows of public.small",
    "values of public.small.n",
    "NULLs of public.small.n",
  ]);
});
