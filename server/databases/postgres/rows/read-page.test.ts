import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { formatSort, parseSort } from "../../../../lib/table-view";
import {
  failure,
  open,
  openNew,
  page,
  readAllPages,
  T,
  table,
} from "../../../../test/support/engine";

const TIES = `CREATE TABLE t (k1 int, k2 text, a int, b text, c bool NOT NULL, PRIMARY KEY (k1, k2));
  INSERT INTO t SELECT n / 3, chr(97 + n % 3), nullif(n * 7 % 4, 0), nullif(chr(97 + n * 5 % 3), 'c'), n % 5 < 2 FROM generate_series(1, 60) n;`;

describe("paging", () => {
  test.each(["CREATE VIEW v AS TABLE t", "CREATE TABLE v AS TABLE t"])(
    "shows each row once without a key: %s",
    async (sql) => {
      const { witness, database } = await openNew(TIES + sql);
      for (const sort of ["", "a", "-c,b"]) {
        const rows = await readAllPages(database, table("v"), { sort: parseSort(sort), limit: 7 });
        expect(rows.map(String).sort()).toEqual((await witness.rows("TABLE t")).map(String).sort());
      }
    },
  );

  test.each(["", "-id", "a", "-a", "b,-a"])(
    "a deep page sorted by %j reads no more of the table than it shows",
    async (sort) => {
      const { witness, database } =
        await openNew(`CREATE TABLE t (id int PRIMARY KEY, a int, b int NOT NULL);
      INSERT INTO t SELECT n, nullif(n % 3, 0), n % 2 FROM generate_series(1, 30000) n;
      CREATE INDEX ON t (a, id); CREATE INDEX ON t (b, a DESC, id DESC); ANALYZE t`);
      const request = { sort: parseSort(sort), limit: 9000 };
      const first = await database.rows.readPage(T, page(request));
      const { nextCursor: cursor } = await database.rows.readPage(
        T,
        page({ ...request, cursor: first.nextCursor }),
      );
      const role = await witness.createRole("GRANT SELECT ON t TO ROLE_NAME");
      await open(role).rows.readPage(T, page({ ...request, limit: 10, cursor }));
      await witness.rows("CREATE EXTENSION pg_stat_statements");
      const blocks = await witness.value(
        `SELECT sum(shared_blks_hit + shared_blks_read) FROM pg_stat_statements WHERE userid = $1::regrole AND query LIKE '%FROM "public"."t"%'`,
        [new URL(role).username],
      );
      expect(Number(blocks)).toBeGreaterThan(0);
      expect(Number(blocks)).toBeLessThan(25);
    },
  );

  test("a cursor stays short when the sort values are long", async () => {
    const { database } = await openNew(
      "CREATE TABLE t (id int PRIMARY KEY, a text); INSERT INTO t SELECT n, repeat('x', 50000) || (9 - n) FROM generate_series(1, 3) n",
    );
    const request = { sort: parseSort("a"), limit: 1, preview: 5 };
    expect((await database.rows.readPage(T, page(request))).nextCursor.length).toBeLessThan(200);
    expect(await readAllPages(database, T, request)).toEqual([
      ["3", "xxxxx"],
      ["2", "xxxxx"],
      ["1", "xxxxx"],
    ]);
  });
});

test("any column name survives the sort parameter", () => {
  const column = fc.string({ unit: fc.constantFrom(...'a-," '), minLength: 1 });
  fc.assert(
    fc.property(
      fc.array(fc.record({ column, descending: fc.boolean() })),
      (sort) => void expect(parseSort(formatSort(sort))).toEqual(sort),
    ),
    { seed: 1 },
  );
});

test("filters and search", async () => {
  const { database } =
    await openNew(`CREATE TABLE t (id int PRIMARY KEY, a text, n int, tags text[], doc json);
    INSERT INTO t VALUES (1, '100%', 9, '{"a,b"}', '{"k": 1}'), (2, '100 Ärger', 10, '{a,b}', '{"k": 2}'), (3, NULL, NULL, NULL, NULL)`);
  const ids = async (request) =>
    (await database.rows.readPage(T, page(request))).rows.map(([id]) => id).join("");
  for (const [column, op, value, expected] of [
    ["a", "contains", "%", "1"],
    ["a", "not-contains", "%", "23"],
    ["a", "starts", "100_", ""],
    ["a", "ends", "äRGER", "2"],
    ["a", "eq", "' OR true --", ""],
    ["a", "null", undefined, "3"],
    ["a", "not-null", undefined, "12"],
    ["n", "gt", "9", "2"],
    ["n", "lte", "9", "1"],
    ["n", "neq", "9", "23"],
    ["n", "in", ["9", "10"], "12"],
    ["n", "in", [], ""],
    ["tags", "has", "a,b", "1"],
    ["doc", "has", '{"k":2}', "2"],
  ]) {
    expect(await ids({ filters: [{ column, op, value }] }), `${column} ${op} ${value}`).toBe(
      expected,
    );
  }
  expect(await ids({ search: '"k": 1' })).toBe("1");
  expect((await failure(ids({ filters: [{ column: "n", op: "eq", value: "x" }] }))).code).toBe(
    "invalid_value",
  );
  expect((await failure(ids({ sort: parseSort("n; DROP TABLE t") }))).code).toBe("invalid_input");
});

test("only a preview shortens a value, and a lookup gives it whole", async () => {
  const { witness, database } =
    await openNew(`CREATE TABLE t (id int PRIMARY KEY, doc jsonb, emoji text);
    INSERT INTO t VALUES (1, to_jsonb(repeat('x', 50000)), repeat('😀', 10)); CREATE VIEW v AS TABLE t`);
  const whole = await witness.rows("TABLE t");
  expect(await database.rows.readPage(T, page({ preview: 10 }))).toMatchObject({
    rows: [["1", '"xxxxxxxxx', whole[0][2]]],
    shortened: [[0, 1]],
  });
  expect((await database.rows.readPage(T, page())).rows).toEqual(whole);
  expect((await database.rows.readPage(table("v"), page())).rows).toEqual(whole);
  expect(
    (await database.rows.readByKeys(T, [new Map([["id", "1"]]), new Map([["id", "2"]])])).rows,
  ).toEqual([whole[0], null]);
});

test("a result too large to hold is refused", async () => {
  const { database } = await openNew(
    "CREATE VIEW t AS SELECT repeat('x', 2000000) FROM generate_series(1, 100)",
  );
  expect((await failure(database.rows.readPage(T, page()))).code).toBe("too_large");
  expect((await database.rows.readPage(T, page({ limit: 1 }))).rows).toHaveLength(1);
});

test("a view of ten billion rows gives rows and an estimate, and its exact count can be cancelled", async () => {
  const { witness, database } = await openNew(
    "CREATE VIEW t AS SELECT a, b FROM generate_series(1, 100000) a, generate_series(1, 100000) b",
  );
  expect((await database.rows.readPage(T, page())).rows).toHaveLength(100);
  expect(await database.rows.count(T, page(), false)).toEqual({
    count: "10000000000",
    exact: false,
  });
  const caller = new AbortController();
  const counting = failure(database.rows.count(T, page(), true, caller.signal));
  await expect.poll(() => witness.running("count(*) FROM")).toBeGreaterThan(0);
  caller.abort();
  expect((await counting).code).toBe("cancelled");
  await expect.poll(() => witness.running("count(*) FROM")).toBe(0);
});

test("reading a view cannot write", async () => {
  const { database } = await openNew("CREATE SEQUENCE s; CREATE VIEW t AS SELECT nextval('s')");
  expect((await failure(database.rows.readPage(T, page()))).code).toBe("read_only");
});

test("every kind of table is listed, and a role sees what it may read", async () => {
  const { witness, database } =
    await openNew(`CREATE SCHEMA app; CREATE TABLE app.t (id int PRIMARY KEY, secret text); INSERT INTO app.t VALUES (1, 's');
    CREATE VIEW v AS SELECT 1; CREATE MATERIALIZED VIEW m AS SELECT 1; CREATE TABLE p (a int) PARTITION BY LIST (a); CREATE TABLE p1 PARTITION OF p DEFAULT`);
  const { tables } = await database.catalog.listTables();
  expect(tables.map((entry) => `${entry.table} ${entry.kind}`)).toEqual([
    "t table",
    "m materialized",
    "p partitioned",
    "p1 partition",
    "v view",
  ]);

  const reader = open(
    await witness.createRole(
      "GRANT USAGE ON SCHEMA app TO ROLE_NAME; GRANT SELECT (id) ON app.t TO ROLE_NAME",
    ),
  );
  expect((await reader.catalog.listTables()).defaultSchema).toBe("app");
  expect((await reader.rows.readPage(table("t", "app"), page())).rows).toEqual([["1"]]);
  expect(await failure(reader.rows.readPage(table("v"), page()))).toMatchObject({
    code: "missing_privilege",
    fix: expect.stringContaining("GRANT SELECT"),
  });
  expect((await reader.activity.readServer()).hidden).toBeGreaterThan(0);
});
