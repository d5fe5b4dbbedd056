import { describe, expect, test } from "vitest";
import { failure } from "../../../../test/support/engine";
import { newTransfers } from "../../../../test/support/transfer";

const ALL = "SELECT * FROM t ORDER BY 1";
const UPDATE = { onConflict: "update" };
const tableWith = (id) => `CREATE TABLE t (id ${id} PRIMARY KEY, name text, qty int DEFAULT 7);
  INSERT INTO t OVERRIDING SYSTEM VALUE VALUES (1, 'A', 1), (2, 'B', 2)`;

test("a missing key keeps the value or takes the default, and null erases", async () => {
  const { load, witness } = await newTransfers(tableWith("serial"));
  await load('[{"id":1,"name":"A2"},{"id":2,"qty":9}]', UPDATE);
  expect(await witness.rows(ALL)).toEqual([
    ["1", "A2", "1"],
    ["2", "B", "9"],
  ]);
  await load('{"id":1,"name":null}\n{"id":3}\n{"id":4,"qty":null}\n', UPDATE);
  expect(await witness.rows(ALL)).toEqual([
    ["1", null, "1"],
    ["2", "B", "9"],
    ["3", null, "7"],
    ["4", null, null],
  ]);
});

test.each(["serial", "int GENERATED ALWAYS AS IDENTITY"])(
  "a blank %s takes an id that neither the table nor the file has",
  async (type) => {
    const { load, preview, witness } = await newTransfers(tableWith(type));
    const file = "id,name\n1,A2\n,New\n";
    expect((await preview(file, UPDATE)).rows.map(({ defaults }) => defaults)).toEqual([
      undefined,
      [0],
    ]);
    expect(await load(file, UPDATE)).toMatchObject({ inserted: 1, updated: 1 });
    await load("id,name\n,X\n4,Y\n,Z\n");
    expect(await witness.value("SELECT string_agg(id || name, ' ' ORDER BY id) FROM t")).toBe(
      "1A2 2B 3New 4Y 5X 6Z",
    );
    expect(await witness.value("INSERT INTO t DEFAULT VALUES RETURNING id")).toBe("7");
  },
);

test("an empty cell takes the default only in a new row, and only where NULL cannot be stored", async () => {
  const { load, witness } = await newTransfers(`CREATE DOMAIN state AS text NOT NULL;
    CREATE TABLE t (id int PRIMARY KEY, a state DEFAULT 'new', b text DEFAULT 'x'); INSERT INTO t VALUES (1, 'old')`);
  expect((await load("id,a,b\n2,,\n")).notes).toEqual([
    "Where a is empty, a new row takes the column's default.",
  ]);
  expect((await failure(load("id,a\n1,\n", UPDATE))).details.line).toBe(2);
  expect((await failure(load('{"id":3,"a":null}'))).details.line).toBe(1);
  expect(await witness.rows(ALL)).toEqual([
    ["1", "old", "x"],
    ["2", "new", null],
  ]);
});

test("an upsert of a parent changes one physical row, and reaches into partitions", async () => {
  const { load, witness } = await newTransfers(`
    CREATE TABLE t (id int PRIMARY KEY, name text); CREATE TABLE history () INHERITS (t);
    INSERT INTO t VALUES (1, 'Ann'); INSERT INTO history VALUES (1, 'Ann old'), (2, 'Bob old');
    CREATE TABLE split (id int PRIMARY KEY, name text) PARTITION BY HASH (id);
    CREATE TABLE part PARTITION OF split FOR VALUES WITH (MODULUS 1, REMAINDER 0); INSERT INTO split VALUES (1, 'Ann')`);
  const file = "id,name\n1,Zed\n2,Bob\n";
  const result = await load(file, UPDATE);
  expect(result).toMatchObject({
    inserted: 1,
    updated: 1,
    notes: [expect.stringContaining("inherits")],
  });
  expect(await witness.rows("SELECT name FROM ONLY t ORDER BY id")).toEqual([["Zed"], ["Bob"]]);
  expect(await witness.rows("SELECT name FROM history ORDER BY id")).toEqual([
    ["Ann old"],
    ["Bob old"],
  ]);
  expect(await load(file, { ...UPDATE, table: "split" })).toMatchObject({
    inserted: 1,
    updated: 1,
  });
});

describe("rows that a trigger or a rule takes are not called skipped", () => {
  const FILE = "id,at,v\n7,2024-02-02,1\n8,2024-02-03,2\n";
  const TABLE = "CREATE TABLE t (id int PRIMARY KEY, at date, v int);";
  const CHILD = "CREATE TABLE other () INHERITS (t);";
  const TRIGGER = `CREATE FUNCTION route() RETURNS trigger LANGUAGE plpgsql
      AS $$BEGIN INSERT INTO other VALUES (new.*); RETURN NULL; END$$;
    CREATE TRIGGER r BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION route()`;
  const RULE =
    "CREATE RULE r AS ON INSERT TO t WHERE new.v > 0 DO INSTEAD INSERT INTO other VALUES (new.*)";

  test.each([TRIGGER, RULE])("in a child table they are inserted, case %#", async (router) => {
    const { load, witness } = await newTransfers(TABLE + CHILD + router);
    expect(await load(FILE)).toMatchObject({
      inserted: 2,
      skipped: 0,
      notes: [expect.stringContaining("r put 2 rows")],
    });
    expect((await failure(load(FILE, UPDATE))).code).toBe("ambiguous_row");
    expect(await witness.value("SELECT count(*) FROM t")).toBe("2");
  });

  test("anywhere else they are diverted", async () => {
    const { load } = await newTransfers(`${TABLE} CREATE TABLE other (LIKE t); ${TRIGGER}`);
    const notes = [expect.stringContaining("Check before you import the file again")];
    for (const onConflict of ["fail", "skip", "update"])
      expect(await load(FILE, { onConflict })).toEqual({
        inserted: 0,
        updated: 0,
        skipped: 0,
        diverted: 2,
        notes,
      });
  });
});
