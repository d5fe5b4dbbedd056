import { describe, expect, test } from "vitest";
import {
  change,
  failure,
  openMongo,
  openNew,
  page,
  readAllPages,
  T,
} from "../../test/support/engine";
import { lacksMongo } from "../../test/support/mongodb";

/**
 * What every engine must do. A case gives an empty `t` with a whole number as its key and a text
 * `name`, and says how it spells those two as cells.
 */
const mongo = (bare) => ({
  skip: lacksMongo,
  key: "_id",
  whole: (digits) => `{"$numberLong":"${digits}"}`,
  text: (text) => JSON.stringify(text),
  query: "db.t.find({}).sort({ _id: 1 })",
  async open() {
    const { database, witness } = await openMongo({ bare }, { collections: ["t"] });
    await witness.db.collection("t").createIndex({ name: 1 });
    return { database, name: witness.table("t") };
  },
});

const ENGINES = {
  PostgreSQL: {
    skip: false,
    key: "id",
    whole: String,
    text: String,
    query: "SELECT * FROM t ORDER BY id",
    open: async () => ({
      ...(await openNew("CREATE TABLE t (id int8 PRIMARY KEY, name text)")),
      name: T,
    }),
  },
  MongoDB: mongo(false),
  "MongoDB, without the commands that a hosted tier may forbid": mongo(true),
};

const NAMES = ["Ada", "", "0005", "<b>'\"\\\n😀", "=1+1"];
const FIRST_ID = 39136111000001105n;

for (const [label, { skip, key, whole, text, query, open }] of Object.entries(ENGINES)) {
  const rows = NAMES.map((name, index) => [whole(FIRST_ID + BigInt(1000 * index)), text(name)]);
  const insert = ([id, name]) => change("insert", { values: { [key]: id, name } });
  async function filled() {
    const { database, name } = await open();
    await database.rows.commitChanges(name, rows.map(insert));
    return {
      database,
      name,
      all: (request = {}) => readAllPages(database, name, { limit: 2, ...request }),
    };
  }

  describe.skipIf(skip)(label, () => {
    test("the catalog lists a table, its key and its columns", async () => {
      const { database, name } = await filled();
      expect((await database.catalog.listTables()).tables).toMatchObject([name]);
      const shape = { ...name, columns: [{ name: key }, { name: "name" }] };
      expect(await database.catalog.describeTable(name)).toMatchObject({
        ...shape,
        key: [key],
        lockedReason: null,
      });
      expect(await database.catalog.readStructure(name)).toMatchObject(shape);
      expect((await database.catalog.readSchemaMap()).tables).toMatchObject([shape]);
    });

    test("rows come back as they were stored: paged, sorted, filtered, searched, counted and by key", async () => {
      const { database, name, all } = await filled();
      expect(await all()).toEqual(rows);
      expect(await all({ sort: [{ column: key, descending: true }] })).toEqual(rows.toReversed());
      expect(await all({ filters: [{ column: key, op: "gt", value: String(FIRST_ID) }] })).toEqual(
        rows.slice(1),
      );
      expect(await all({ search: "aDA" })).toEqual(rows.slice(0, 1));
      expect(await database.rows.count(name, { filters: [], search: "" }, true)).toEqual({
        count: "5",
        exact: true,
      });
      const keys = [rows[3][0], whole(1)].map((id) => new Map([[key, id]]));
      expect((await database.rows.readByKeys(name, keys)).rows).toEqual([rows[3], null]);
    });

    test("a cursor is good only for its own view, and a cancelled read says so", async () => {
      const { database, name } = await filled();
      const { nextCursor: cursor } = await database.rows.readPage(name, page({ limit: 1 }));
      expect(
        (await failure(database.rows.readPage(name, page({ cursor, search: "x" })))).code,
      ).toBe("invalid_cursor");
      expect((await failure(database.rows.readPage(name, page(), AbortSignal.abort()))).code).toBe(
        "cancelled",
      );
    });

    test("changes are stored all or not at all, and never over someone else's", async () => {
      const { database, name, all } = await filled();
      const rename = (expected) =>
        change("update", {
          key: { [key]: rows[0][0] },
          values: { name: text("Eve") },
          expected: { name: text(expected) },
        });
      const remove = change("delete", { key: { [key]: rows[1][0] } });
      const commit = (...changes) => database.rows.commitChanges(name, changes);
      expect(await failure(commit(remove, rename("Bob")))).toMatchObject({
        code: "conflict",
        details: { change: 1, current: [["name", text("Ada")]] },
      });
      expect(await failure(commit(remove, insert(rows[0])))).toMatchObject({
        code: "constraint_violation",
        details: { change: 1 },
      });
      expect(
        (await database.rows.previewChanges(name, [remove, rename("Ada")])).statements,
      ).toHaveLength(2);
      expect(await all()).toEqual(rows);
      expect(await commit(remove, rename("Ada"))).toEqual({ applied: 2 });
      expect(await all()).toEqual([[rows[0][0], text("Eve")], ...rows.slice(2)]);
    });

    test("the console keeps to its budget, and an export has every row", async () => {
      const { database, name } = await filled();
      const script = await database.console.prepare({ sql: query, parameters: new Map() }, true);
      expect(
        (await script.run({ maxRows: 3, timeoutMs: 30_000, bigTableRows: 1000 })).results,
      ).toMatchObject([{ rows: rows.slice(0, 3), truncated: "rows" }]);
      const chunks = [];
      const source = { table: name, sort: [], filters: [], search: "" };
      const count = await database.transfer.exportRows({
        source,
        format: "ndjson",
        raw: false,
        onStart: () => undefined,
        write: async (chunk) => void chunks.push(Buffer.from(chunk)),
      });
      expect(
        Buffer.concat(chunks)
          .toString()
          .trim()
          .split("\n")
          .map((line) => JSON.parse(line).name),
      ).toEqual(NAMES);
      expect(count).toBe(5);
    });

    test("the server and the pool can be read, and a new database has an empty ledger", async () => {
      const { database } = await open();
      expect((await database.activity.readServer()).version).toMatch(/^\d+\./);
      expect(database.activity.readPool()).toMatchObject({ max: 5, waiting: expect.any(Number) });
      expect(await database.migrations.readLedger({ kind: "studio" })).toEqual([]);
    });
  });
}
