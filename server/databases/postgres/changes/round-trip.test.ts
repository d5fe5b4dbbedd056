import fc from "fast-check";
import pg from "pg";
import { expect, test } from "vitest";
import { AWKWARD_DEFAULTS, SETUP, TYPES, text } from "../../../../test/support/awkward-values";
import { createDatabase } from "../../../../test/support/database";
import {
  change,
  open,
  openNew,
  page,
  readAllPages,
  T,
  table,
} from "../../../../test/support/engine";

let shared: ReturnType<typeof createDatabase>;

test.each(Object.entries(TYPES))(
  "%s survives being read and written back",
  async (type, values) => {
    shared ??= createDatabase(SETUP);
    const witness = await shared;
    const role = await witness.createRole(
      `ALTER ROLE ROLE_NAME SUPERUSER; ${AWKWARD_DEFAULTS.map((setting) => `ALTER ROLE ROLE_NAME SET ${setting}`).join(";")}`,
    );
    const database = open(role);
    const samples = fc.sample(fc.option(values, { freq: 8 }), { seed: 20, numRuns: 25 });
    await witness.rows(
      `DROP TABLE IF EXISTS t; CREATE TABLE t (id int PRIMARY KEY, original ${type}, typed ${type}, copy ${type})`,
    );
    await witness.rows(
      `INSERT INTO t (id, original) VALUES ${samples.map((_, id) => `(${id}, $${id + 1})`).join()}`,
      samples,
    );

    const { rows } = await database.rows.readPage(T, page());
    const updates = rows.map(([id, original]) =>
      change("update", {
        key: { id },
        values: { typed: samples[id], copy: original },
        expected: { original, copy: null },
      }),
    );
    await database.rows.commitChanges(T, updates);
    const stored = await witness.rows("SELECT original, typed, copy FROM t ORDER BY id");
    expect(stored).toHaveLength(samples.length);
    expect(stored).toEqual(stored.map(([original]) => [original, original, original]));

    // Every value can also be filtered for, and paged past.
    const [id, value] = rows.find((row) => row[1] !== null);
    const found = await database.rows.readPage(
      T,
      page({ filters: [{ column: "original", op: "eq", value }] }),
    );
    expect(found.rows.map((row) => row[0])).toContain(id);
    const sort = [{ column: "original", descending: false }];
    expect(await readAllPages(database, T, { sort, limit: 4 })).toEqual(
      (await database.rows.readPage(T, page({ sort }))).rows,
    );
  },
);

test("any identifier works as a schema, table or column", async () => {
  const { witness, database } = await openNew("");
  const name = fc
    .oneof(
      text,
      fc.constantFrom(
        "__proto__",
        "constructor",
        "select",
        "a.b",
        "-a,b",
        "..",
        "page",
        "q",
        "ctid2",
        "A",
      ),
    )
    .filter((value) => value !== "" && Buffer.byteLength(value) < 64);
  await fc.assert(
    fc.asyncProperty(
      name,
      name,
      fc.uniqueArray(name, { minLength: 2, maxLength: 2 }),
      async (schema, tableName, [key, column]) => {
        const [s, t, k, c] = [schema, tableName, key, column].map(pg.escapeIdentifier);
        await witness.rows(
          `CREATE SCHEMA ${s}; CREATE TABLE ${s}.${t} (${k} int PRIMARY KEY, ${c} text)`,
        );
        const place = table(tableName, schema);
        await database.rows.commitChanges(place, [
          ...["1", "2", "3"].map((id) =>
            change("insert", {
              values: [
                [key, id],
                [column, "old"],
              ],
            }),
          ),
          change("update", {
            key: [[key, "2"]],
            values: [[column, "new"]],
            expected: [[column, "old"]],
          }),
          change("delete", { key: [[key, "3"]] }),
        ]);
        const request = {
          sort: [{ column, descending: false }],
          filters: [{ column, op: "not-null" }],
          limit: 1,
          preview: 9,
        };
        expect(await readAllPages(database, place, request)).toEqual([
          ["2", "new"],
          ["1", "old"],
        ]);
        expect((await database.catalog.describeTable(place)).key).toEqual([key]);
        await witness.rows(`DROP SCHEMA ${s} CASCADE`);
      },
    ),
    { seed: 7, numRuns: 40 },
  );
});
