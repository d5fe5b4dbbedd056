import { beforeAll, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../../../../test/support/database";
import { failure, open, page, table } from "../../../../test/support/engine";
import { transfersOf } from "../../../../test/support/transfer";

const SCHEMA = `
  CREATE TABLE orders (id int PRIMARY KEY, tenant text); INSERT INTO orders VALUES (1, 'a'), (2, 'b');
  ALTER TABLE orders ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON orders USING (tenant = 'a');
  CREATE TABLE closed (id int PRIMARY KEY); INSERT INTO closed VALUES (1); ALTER TABLE closed ENABLE ROW LEVEL SECURITY;
  CREATE TABLE people (id int PRIMARY KEY, salary int, "tax id" text); INSERT INTO people VALUES (1, 9, 'x');
  CREATE VIEW as_owner AS TABLE orders;
  CREATE VIEW as_caller WITH (security_invoker) AS TABLE orders;
  CREATE VIEW nested WITH (security_invoker) AS SELECT (SELECT count(*) FROM as_caller);
  CREATE MATERIALIZED VIEW unfilled AS SELECT 1 AS a WITH NO DATA;
  CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE child () INHERITS (parent);
  INSERT INTO parent VALUES (1), (2); INSERT INTO child VALUES (1), (2)`;

let witness: TestDatabase;
let limitedUrl: string;

beforeAll(async () => {
  witness = await createDatabase(SCHEMA);
  limitedUrl = await witness.createRole(
    "GRANT SELECT ON orders, closed, as_owner, as_caller, nested TO ROLE_NAME; GRANT SELECT (id) ON people TO ROLE_NAME",
  );
});

const policyOn = (name: string) => [
  { kind: "row-security", message: expect.stringContaining(`"${name}"`) },
];

async function warningsOf(transfers, input) {
  const { finished } = await transfers.send(input, async () => undefined);
  return (await finished).warnings;
}

test.each([
  ["orders", [["1", "a"]], policyOn("orders")],
  ["closed", [], policyOn("closed")],
  ["as_caller", [["1", "a"]], policyOn("orders")],
  ["nested", [["1"]], policyOn("orders")],
  [
    "people",
    [["1"]],
    [{ kind: "hidden-columns", message: expect.stringContaining("salary, tax id") }],
  ],
])("a page, a count and an export of %s say what limits them", async (name, rows, warnings) => {
  const database = open(limitedUrl);
  expect(await database.rows.readPage(table(name), page())).toMatchObject({ rows, warnings });
  expect((await database.rows.count(table(name), page(), true)).warnings).toEqual(warnings);
  expect(await warningsOf(transfersOf(limitedUrl), { table: name })).toEqual(warnings);
});

test("there is no warning where no policy applies to the role that reads", async () => {
  for (const [url, name] of [
    [limitedUrl, "as_owner"],
    [witness.url, "orders"],
    [witness.url, "as_caller"],
  ]) {
    const { rows, warnings } = await open(url).rows.readPage(table(name), page());
    expect([rows.length, warnings], name).toEqual([2, undefined]);
  }
});

test("a query's export says that a policy limits it", async () => {
  const transfers = transfersOf(limitedUrl);
  const sql = "SELECT count(*) FROM orders";
  expect(await warningsOf(transfers, { sql })).toEqual(policyOn("orders"));
  expect(await transfers.dump({ sql })).toBe("count\n1\n");
});

test("a materialized view that was never filled says how to fill it", async () => {
  const advice = { fix: expect.stringContaining('REFRESH MATERIALIZED VIEW "public"."unfilled"') };
  const database = open(witness.url);
  expect((await database.catalog.describeTable(table("unfilled"))).columns).toHaveLength(1);
  expect(await failure(database.rows.readPage(table("unfilled"), page()))).toMatchObject(advice);
  expect(await failure(transfersOf(witness.url).dump({ table: "unfilled" }))).toMatchObject(advice);
});

test("a parent's row and a child's row with one key are paged once each, and told apart", async () => {
  const database = open(witness.url);
  const stored = await witness.rows("SELECT id, tableoid FROM parent ORDER BY 1, 2");
  for (const sort of [[], [{ column: "id", descending: true }]]) {
    const seen = [];
    let cursor: string | undefined;
    do {
      const result = await database.rows.readPage(
        table("parent"),
        page({ sort, limit: 1, cursor }),
      );
      seen.push([...result.rows[0], result.rowTables[0]]);
      cursor = result.nextCursor ?? undefined;
    } while (cursor);
    expect(seen.map(String).sort()).toEqual(stored.map(String).sort());
  }
  const keys = [stored[0][1], "1"].map(
    (oid) => new Map(Object.entries({ id: "1", tableoid: oid })),
  );
  expect((await database.rows.readByKeys(table("parent"), keys)).rows).toEqual([["1"], null]);
  expect(
    await warningsOf(transfersOf(witness.url), { table: "parent", format: "sql" }),
  ).toMatchObject([{ kind: "inherited-rows" }]);
});

test("a cursor is refused once its table is replaced, or its sorted column changes type", async () => {
  const create = "CREATE TABLE paged (id int PRIMARY KEY); INSERT INTO paged VALUES (2), (10)";
  await witness.rows(create);
  const database = open(witness.url);
  for (const alteration of [
    `DROP TABLE paged; ${create}`,
    "ALTER TABLE paged ALTER id TYPE text",
  ]) {
    const { nextCursor: cursor } = await database.rows.readPage(table("paged"), page({ limit: 1 }));
    await witness.rows(alteration);
    expect((await failure(database.rows.readPage(table("paged"), page({ cursor })))).code).toBe(
      "invalid_cursor",
    );
  }
});
