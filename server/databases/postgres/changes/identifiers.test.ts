import fc from "fast-check";
import pg from "pg";
import { expect, test } from "vitest";
import { text } from "../../../../test/support/awkward-values";
import { change, openNew, readAllPages, table } from "../../../../test/support/engine";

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
