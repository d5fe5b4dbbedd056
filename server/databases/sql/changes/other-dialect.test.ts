import { expect, test } from "vitest";
import { change, failure, open, T, table } from "../../../../test/support/engine";
import { openOther } from "../../../../test/support/other-dialect";

const PEOPLE = `CREATE TABLE t (id serial PRIMARY KEY, name text, rank int DEFAULT 7);
  INSERT INTO t (name, rank) VALUES ('Ann', 1), ('Bob', 2)`;

test("changes are shown and stored in the dialect's own spelling", async () => {
  const { witness, rows } = await openOther(PEOPLE);
  const changes = [
    change("update", { key: { id: "1" }, values: { name: "O'?" }, defaults: ["rank"] }),
    change("delete", { key: { id: "2" }, expected: { name: "Bob" } }),
    change("insert", {}),
  ];
  expect((await rows.previewChanges(T, changes)).statements).toEqual([
    "UPDATE `t`\nSET `name` = 'O''?', `rank` = (7)\nWHERE `id` = '1';",
    "DELETE FROM `t`\nWHERE `id` = '2'\n  AND (`name` = 'Bob' AND CAST(`name` AS text) = 'Bob');",
    "INSERT INTO `t` () VALUES ();",
  ]);
  expect(await rows.commitChanges(T, changes)).toEqual({ applied: 3 });
  expect(await witness.rows("TABLE t ORDER BY id")).toEqual([
    ["1", "O'?", "7"],
    ["3", null, "7"],
  ]);
});

test("where the driver counts changed rows, a conflict is told from a write of the same value", async () => {
  const { witness, rows } = await openOther(PEOPLE);
  const rename = (id, name, expected) =>
    change("update", { key: { id }, values: { name }, expected });

  expect(await rows.commitChanges(T, [rename("1", "Ann", { name: "Ann" })])).toEqual({
    applied: 1,
  });
  const stale = [rename("1", "Al", {}), rename("2", "Bob", { name: "Rob", rank: "2" })];
  expect(await failure(rows.commitChanges(T, stale))).toMatchObject({
    code: "conflict",
    details: {
      change: 1,
      columns: ["name"],
      current: [
        ["name", "Bob"],
        ["rank", "2"],
      ],
    },
  });
  expect(await failure(rows.commitChanges(T, [rename("9", "Al", {})]))).toMatchObject({
    code: "conflict",
    details: { current: null },
  });
  expect(await witness.rows("SELECT name FROM t ORDER BY id")).toEqual([["Ann"], ["Bob"]]);
});

test("an update that matches two rows is refused, though it would change only one", async () => {
  const { witness, rows } = await openOther(
    "CREATE TABLE t (a int, b int); INSERT INTO t VALUES (1, 1), (1, 2)",
  );
  const update = change("update", { key: { a: "1" }, values: { b: "2" } });
  expect(await failure(rows.commitChanges(T, [update]))).toMatchObject({
    code: "ambiguous_row",
    message: "The change matches 2 rows, not one.",
  });
  expect(await witness.value("SELECT sum(b) FROM t")).toBe("3");
});

test("without RETURNING, the row is read back to see what a trigger stored", async () => {
  const { rows } = await openOther(`${PEOPLE}; CREATE TABLE keyless (name text);
    CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS
      $$ BEGIN NEW.name = upper(NEW.name); RETURN NEW; END $$;
    CREATE TRIGGER shout BEFORE INSERT OR UPDATE ON t FOR EACH ROW EXECUTE FUNCTION shout();
    CREATE TRIGGER shout BEFORE INSERT ON keyless FOR EACH ROW EXECUTE FUNCTION shout()`);
  const warningsOf = async (op, parts, name = T) =>
    (await rows.commitChanges(name, [change(op, parts)])).warnings;
  const replaced = ["A trigger stored another value in `name` than the one given."];

  expect(await warningsOf("insert", { values: { name: "cy", rank: "3" } })).toEqual(replaced);
  expect(await warningsOf("insert", { values: { id: "50", name: "DI" } })).toBeUndefined();
  expect(await warningsOf("update", { key: { id: "1" }, values: { id: "8", name: "al" } })).toEqual(
    replaced,
  );
  expect(await warningsOf("insert", { values: { name: "ED" } }, table("keyless"))).toEqual([
    expect.stringContaining("was not checked"),
  ]);
});

test("following rows by key finds the same effects as following them by address", async () => {
  const { witness, rows } = await openOther(`
    CREATE TABLE t (id int PRIMARY KEY, boss int REFERENCES t ON DELETE CASCADE);
    CREATE TABLE orders (t int REFERENCES t ON DELETE CASCADE, n int, PRIMARY KEY (t, n));
    CREATE TABLE keyless (t int, n int, code int UNIQUE, FOREIGN KEY (t, n) REFERENCES orders ON DELETE CASCADE);
    CREATE TABLE notes (id int PRIMARY KEY, code int REFERENCES keyless (code) ON DELETE SET NULL);
    CREATE TABLE holds (t int REFERENCES t);
    INSERT INTO t VALUES (1, 2), (2, 1), (3, NULL);
    INSERT INTO orders SELECT id, n FROM t, generate_series(1, 150) n;
    INSERT INTO keyless VALUES (1, 1, NULL), (1, 1, NULL), (2, 150, 5), (3, 1, 6);
    INSERT INTO notes VALUES (1, 5), (2, 6);
    INSERT INTO holds VALUES (2), (2), (3)`);
  const deletes = [change("delete", { key: { id: "1" } })];
  const { effects } = await rows.previewChanges(T, deletes);
  expect(effects.map((effect) => `${effect.effect} ${effect.rows} ${effect.table}`).sort()).toEqual(
    ["block 2 holds", "delete 1 t", "delete 3 keyless", "delete 300 orders", "set null 1 notes"],
  );
  expect(effects).toEqual((await open(witness.url).rows.previewChanges(T, deletes)).effects);
});

test("parents are followed in batches, and counting stops at its limit", async () => {
  const { rows } = await openOther(`CREATE TABLE t (id int PRIMARY KEY);
    CREATE TABLE child (id int PRIMARY KEY, t int REFERENCES t ON DELETE CASCADE);
    CREATE TABLE few (child int REFERENCES child);
    CREATE TABLE many (child int);
    INSERT INTO t VALUES (1); INSERT INTO child SELECT generate_series(1, 1001), 1;
    INSERT INTO few SELECT id FROM child;
    INSERT INTO many SELECT id FROM child, generate_series(1, 11);
    ALTER TABLE many ADD FOREIGN KEY (child) REFERENCES child`);
  const { effects } = await rows.previewChanges(T, [change("delete", { key: { id: "1" } })]);
  expect(effects).toMatchObject([
    { table: "child", rows: 1001, more: false },
    { table: "few", rows: 1001, more: false },
    { table: "many", rows: 10_000, more: true },
  ]);
});
