import { describe, expect, onTestFinished, test } from "vitest";
import { connect, createDatabase } from "../../../../test/support/database";
import { change, failure, open, openNew, page, T, table } from "../../../../test/support/engine";
import { startProxy } from "../../../../test/support/proxy";

const update = (id, values, expected = {}) => change("update", { key: { id }, values, expected });

describe("values", () => {
  test("an int8 keeps every digit in edits, filters and deletes", async () => {
    const { witness, database } = await openNew(
      "CREATE TABLE t (id int8 PRIMARY KEY, n numeric); INSERT INTO t VALUES (39136111000001104)",
    );
    const id = "39136111000001105";
    await database.rows.commitChanges(T, [
      change("insert", { values: { id } }),
      update(id, { n: "83261.85" }),
    ]);
    expect(
      (await database.rows.readPage(T, page({ filters: [{ column: "id", op: "eq", value: id }] })))
        .rows,
    ).toEqual([[id, "83261.85"]]);
    await database.rows.commitChanges(T, [change("delete", { key: { id } })]);
    expect(await witness.rows("TABLE t")).toEqual([["39136111000001104", null]]);
  });

  test("only the edited column is written", async () => {
    const { witness, database } = await openNew(
      `CREATE TABLE t (id int PRIMARY KEY, name text, doc jsonb); INSERT INTO t VALUES (1, 'a', '{"id": 1836486125467611137}')`,
    );
    await open(
      await witness.createRole("GRANT SELECT, UPDATE (name) ON t TO ROLE_NAME"),
    ).rows.commitChanges(T, [update("1", { name: "b" })]);
    expect((await database.rows.readPage(T, page())).rows).toEqual([
      ["1", "b", '{"id": 1836486125467611137}'],
    ]);
  });

  test.each([
    ['"foo"', "string"],
    ["null", "null"],
    ['["a"]', "array"],
    [null, null],
  ])("jsonb %s is stored as %s", async (doc, kind) => {
    const { witness, database } = await openNew(
      "CREATE TABLE t (id int PRIMARY KEY, doc jsonb); INSERT INTO t VALUES (1, '1')",
    );
    await database.rows.commitChanges(T, [update("1", { doc })]);
    expect(await witness.value("SELECT jsonb_typeof(doc) FROM t")).toBe(kind);
  });

  test("NULL, the empty string and the default are three things", async () => {
    const { witness, database } = await openNew(
      "CREATE TABLE t (id int PRIMARY KEY, a text DEFAULT 'd'); INSERT INTO t SELECT generate_series(1, 3), 'x'",
    );
    await database.rows.commitChanges(T, [
      update("1", { a: null }),
      update("2", { a: "" }),
      change("update", { key: { id: "3" }, defaults: ["a"] }),
    ]);
    expect(await witness.rows("SELECT a FROM t ORDER BY id")).toEqual([[null], [""], ["d"]]);
  });

  test("the previewed SQL does what the commit does", async () => {
    const setup =
      "CREATE TABLE t (id int PRIMARY KEY, a text); INSERT INTO t VALUES (1, 'it''s'), (2, NULL)";
    const [{ witness, database }, twin] = await Promise.all([
      openNew(setup),
      createDatabase(setup),
    ]);
    const changes = [
      update("1", { a: "\\'; DROP TABLE t; --" }, { a: "it's" }),
      change("delete", { key: { id: "2" }, expected: { a: null } }),
    ];
    await twin.rows((await database.rows.previewChanges(T, changes)).statements.join("\n"));
    await database.rows.commitChanges(T, changes);
    for (const side of [witness, twin])
      expect(await side.rows("TABLE t")).toEqual([["1", "\\'; DROP TABLE t; --"]]);
  });
});

describe("row identity", () => {
  test("a composite key changes one row, and half of it is refused", async () => {
    const { witness, database } = await openNew(
      "CREATE TABLE t (a int, b int, v text, PRIMARY KEY (a, b)); INSERT INTO t VALUES (1, 1, 'x'), (1, 2, 'x')",
    );
    await database.rows.commitChanges(T, [
      change("update", { key: { a: "1", b: "2" }, values: { v: "y" } }),
    ]);
    expect(
      (await failure(database.rows.commitChanges(T, [change("delete", { key: { a: "1" } })]))).code,
    ).toBe("invalid_input");
    expect(await witness.rows("SELECT v FROM t ORDER BY b")).toEqual([["x"], ["y"]]);
  });

  test.each([
    ["a text UNIQUE NOT NULL)", ["a"]],
    ["a text UNIQUE)", []],
    ["a text NOT NULL, b int); CREATE UNIQUE INDEX ON t (a) INCLUDE (b)", ["a"]],
    ["a text NOT NULL); CREATE UNIQUE INDEX ON t (a) WHERE a > 'm'", []],
    ["a text NOT NULL, b text NOT NULL); CREATE UNIQUE INDEX ON t (a, lower(b))", []],
    ["a int PRIMARY KEY); CREATE TABLE child () INHERITS (t)", []],
    ["a int PRIMARY KEY) PARTITION BY RANGE (a)", ["a"]],
  ])("the key of (%s is %j", async (definition, key) => {
    const { database } = await openNew(`CREATE TABLE t (${definition}`);
    expect((await database.catalog.describeTable(T)).key).toEqual(key);
  });

  test("a unique NOT NULL column serves as the key", async () => {
    const { witness, database } = await openNew(
      "CREATE TABLE t (code text UNIQUE NOT NULL, v int); INSERT INTO t VALUES ('a', 1), ('b', 1)",
    );
    await database.rows.commitChanges(T, [
      change("update", { key: { code: "b" }, values: { v: "2" } }),
    ]);
    expect(await witness.rows("SELECT v FROM t ORDER BY code")).toEqual([["1"], ["2"]]);
  });

  test("without a key, a distinct row changes and identical rows are refused", async () => {
    const { witness, database } = await openNew(
      "CREATE TABLE t (a text, j json); INSERT INTO t VALUES ('x', '1'), ('x', '1'), ('x', NULL)",
    );
    await database.rows.commitChanges(T, [
      change("update", { key: { a: "x", j: null }, values: { a: "y" } }),
    ]);
    const error = await failure(
      database.rows.commitChanges(T, [change("delete", { key: { a: "x", j: "1" } })]),
    );
    expect(error).toMatchObject({ code: "ambiguous_row", why: expect.stringContaining("no key") });
    expect(await witness.rows("SELECT a FROM t ORDER BY a")).toEqual([["x"], ["x"], ["y"]]);
  });

  test("a changed or deleted row is a conflict, and undoes the whole commit", async () => {
    const { witness, database } = await openNew(
      "CREATE TABLE t (id int PRIMARY KEY, a text); INSERT INTO t VALUES (1, 'x'), (2, 'theirs')",
    );
    const changed = await failure(
      database.rows.commitChanges(T, [
        update("1", { a: "y" }),
        update("2", { a: "mine" }, { a: "x" }),
      ]),
    );
    expect(changed).toMatchObject({
      code: "conflict",
      details: { change: 1, columns: ["a"], current: [["a", "theirs"]] },
    });
    expect(await failure(database.rows.commitChanges(T, [update("9", { a: "y" })]))).toMatchObject({
      code: "conflict",
      details: { current: null },
    });
    expect(await witness.rows("SELECT a FROM t ORDER BY id")).toEqual([["x"], ["theirs"]]);
  });

  test("a write that commits while ours waits for the row is not overwritten", async () => {
    const { witness, database } = await openNew(
      "CREATE TABLE t (id int PRIMARY KEY, a text); INSERT INTO t VALUES (1, 'x')",
    );
    const other = await connect(witness.url);
    await other.query("BEGIN; UPDATE t SET a = 'theirs'");
    const ours = failure(database.rows.commitChanges(T, [update("1", { a: "mine" }, { a: "x" })]));
    await expect.poll(() => witness.running('UPDATE "public"')).toBe(1);
    await other.query("COMMIT").finally(() => other.end());
    expect((await ours).code).toBe("conflict");
    expect(await witness.value("SELECT a FROM t")).toBe("theirs");
  });

  test("a write that a trigger swallows is not reported as done", async () => {
    const { database } =
      await openNew(`CREATE TABLE t (id int PRIMARY KEY, a text); INSERT INTO t VALUES (1, 'x');
      CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
      CREATE TRIGGER skip BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION skip()`);
    expect(
      (await failure(database.rows.commitChanges(T, [update("1", { a: "y" }, { a: "x" })]))).code,
    ).toBe("not_editable");
  });
});

describe("errors land on their cell", () => {
  const SCHEMA = `CREATE DOMAIN positive AS int CHECK (VALUE > 0); CREATE TABLE parent (id int PRIMARY KEY);
    CREATE TABLE t (id int PRIMARY KEY, note text, required text NOT NULL DEFAULT '', email text, price numeric(4, 2) CHECK (price > 0),
      short varchar(2), n int, p positive, parent int REFERENCES parent, late int REFERENCES parent DEFERRABLE INITIALLY DEFERRED,
      twice int GENERATED ALWAYS AS (id * 2) STORED);
    CREATE UNIQUE INDEX ON t (lower(email)); INSERT INTO t (id, email) VALUES (1, 'a'), (2, 'b')`;

  test.each([
    ["required", null, "constraint_violation"],
    ["id", "1", "constraint_violation"],
    ["email", "A", "constraint_violation"],
    ["price", "-1", "constraint_violation"],
    ["price", "100", "invalid_value"],
    ["short", "abc", "invalid_value"],
    ["n", "1.5", "invalid_value"],
    ["p", "0", "constraint_violation"],
    ["parent", "7", "constraint_violation"],
    ["late", "7", "constraint_violation"],
    ["twice", "7", "not_editable"],
  ])("%s = %s", async (column, value, code) => {
    const { witness, database } = await openNew(SCHEMA);
    const error = await failure(
      database.rows.commitChanges(T, [
        update("1", { note: "fine" }),
        update("2", { note: "fine", [column]: value }),
      ]),
    );
    expect(error).toMatchObject({ code, details: { change: 1, columns: [column] } });
    expect(await witness.value("SELECT count(note) FROM t")).toBe("0");
  });
});

test("a delete's preview counts what it reaches, once each, and writes nothing", async () => {
  const { witness, database } =
    await openNew(`CREATE TABLE t (id int PRIMARY KEY, boss int REFERENCES t ON DELETE CASCADE);
    CREATE TABLE orders (id int PRIMARY KEY, t int REFERENCES t ON DELETE CASCADE) PARTITION BY HASH (id);
    CREATE TABLE orders_0 PARTITION OF orders FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE orders_1 PARTITION OF orders FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    CREATE TABLE notes (o int REFERENCES orders ON DELETE SET NULL); CREATE TABLE invoices (o int REFERENCES orders);
    INSERT INTO t VALUES (1, 3), (2, 1), (3, 2), (4, NULL); INSERT INTO orders SELECT n, 1 + n % 4 FROM generate_series(1, 8) n;
    INSERT INTO notes VALUES (1), (1), (3); INSERT INTO invoices VALUES (2), (3)`);
  const { effects } = await database.rows.previewChanges(T, [
    change("delete", { key: { id: "1" } }),
  ]);
  expect(effects.map((effect) => `${effect.table} ${effect.effect} ${effect.rows}`).sort()).toEqual(
    ["invoices block 1", "notes set null 2", "orders delete 6", "t delete 2"],
  );
  expect(await witness.value("SELECT count(*) FROM t")).toBe("4");
});

test("a view is refused with the reason", async () => {
  const { database } = await openNew("CREATE TABLE t (id int); CREATE VIEW v AS TABLE t");
  expect(
    (await failure(database.rows.commitChanges(table("v"), [change("insert", {})]))).code,
  ).toBe("not_editable");
});

test.each([
  ["COMMIT\0", "commit_unknown", "1"],
  ["INSERT INTO", "connection_lost", "0"],
])("losing the answer to %j is %s, and is not retried", async (statement, code, stored) => {
  const witness = await createDatabase("CREATE TABLE t (id serial PRIMARY KEY)");
  const proxy = await startProxy(witness.url);
  onTestFinished(proxy.close);
  proxy.faults.cutAfter = statement;
  expect((await failure(open(proxy.url).rows.commitChanges(T, [change("insert", {})]))).code).toBe(
    code,
  );
  expect(await witness.value("SELECT count(*) FROM t")).toBe(stored);
});
