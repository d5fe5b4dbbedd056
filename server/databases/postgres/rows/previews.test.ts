import { beforeAll, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../../../../test/support/database";
import { failure, open, readAllPages, table } from "../../../../test/support/engine";
import { caller, transfersOf } from "../../../../test/support/transfer";
import { commitChanges, readRows, readRowsByKey } from "../../../operations/tables";

let witness: TestDatabase;

beforeAll(async () => {
  witness = await createDatabase(`
    CREATE TABLE files (id int PRIMARY KEY, data bytea);
    INSERT INTO files SELECT n, convert_to(repeat('x', 3000000) || n, 'UTF8') FROM generate_series(1, 25) n;
    CREATE VIEW file_view AS SELECT id + 0 AS id, data FROM files;
    CREATE TABLE notes (body text, doc jsonb, n int);
    INSERT INTO notes SELECT repeat('é', 50) || ending, '[]', 0 FROM unnest('{a,b,c}'::text[]) ending`);
});

test("a view over 25 values of 3 MB gives previews, and each value whole on request", async () => {
  const place = { database: transfersOf(witness.url).database, ...table("file_view") };
  const { rows, shortened, fingerprints } = await readRows(caller, { ...place, preview: 10 });
  expect(rows[24]).toEqual(["25", "\\x78787878"]);
  expect([shortened.length, new Set(fingerprints).size]).toEqual([25, 25]);
  const found = await readRowsByKey(caller, {
    ...place,
    keys: [{ id: "25", data: fingerprints[24] }],
  });
  expect(found.rows[0][1] === (await witness.value("SELECT data FROM files WHERE id = 25"))).toBe(
    true,
  );
});

test("a table that is sorted by its huge values gives previews too, in the right order", async () => {
  const sort = [{ column: "data", descending: true }];
  const rows = await readAllPages(open(witness.url), table("files"), {
    sort,
    limit: 24,
    preview: 10,
  });
  expect(rows.map(([id]) => [id])).toEqual(
    await witness.rows('SELECT id FROM files ORDER BY id::text COLLATE "C" DESC'),
  );
});

test("without a key, a fingerprint picks one of the rows whose previews are alike, and cannot be saved", async () => {
  const place = { database: transfersOf(witness.url).database, ...table("notes") };
  const { rows, shortened, fingerprints } = await readRows(caller, { ...place, preview: 10 });
  expect(rows).toEqual(Array(3).fill(["é".repeat(10), "[]", "0"]));
  expect(shortened.map(String)).toEqual(["0,0", "1,0", "2,0"]);
  const update = (body, values) =>
    commitChanges(caller, {
      ...place,
      changes: [{ op: "update", key: { body, doc: "[]", n: "0" }, values }],
    });
  expect((await failure(update(rows[1][0], { n: "1" }))).code).toBe("conflict");
  expect((await failure(update(fingerprints[1], { body: fingerprints[1] }))).code).toBe(
    "invalid_input",
  );
  await update(fingerprints[1], { n: "1" });
  expect(await witness.rows("SELECT right(body, 1), length(body) FROM notes WHERE n = 1")).toEqual([
    ["b", "51"],
  ]);
});

test("a view's value that differs on each read is found by the rest of its row, unless that is ambiguous", async () => {
  await witness.rows(
    "CREATE VIEW unstable AS SELECT n, repeat(n::text, 50) || random() AS long FROM unnest('{1,2,2}'::int[]) n",
  );
  const place = { database: transfersOf(witness.url).database, ...table("unstable") };
  const { fingerprints } = await readRows(caller, { ...place, preview: 10 });
  const keys = ["1", "2"].map((n, index) => ({ n, long: fingerprints[index] }));
  const { rows } = await readRowsByKey(caller, { ...place, keys });
  expect(rows).toEqual([["1", expect.stringContaining("1".repeat(50))], null]);
});
