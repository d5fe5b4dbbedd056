import fc from "fast-check";
import { expect, test } from "vitest";
import { failure, page, readAllPages, T, table } from "../../../../test/support/engine";
import { openOther } from "../../../../test/support/other-dialect";

const TIES = `CREATE TABLE t (k1 int, k2 text, a int, b text, c int NOT NULL, PRIMARY KEY (k1, k2));
  INSERT INTO t SELECT n / 3, chr(97 + n % 3), nullif(n * 7 % 4, 0), nullif(chr(97 + n * 5 % 3), 'c'), n % 5 / 3
  FROM generate_series(1, 30) n;
  CREATE INDEX ON t (a); CREATE TABLE keyless AS TABLE t`;

test("pages follow an order that puts NULLs first, with and without an index", async () => {
  const { witness, rows } = await openOther(TIES);
  const term = fc.record({
    column: fc.constantFrom("a", "b", "c", "k1", "k2"),
    descending: fc.boolean(),
  });
  const sorts = fc.uniqueArray(term, { selector: ({ column }) => column, maxLength: 3 });
  const direction = (descending) => (descending ? "DESC NULLS LAST" : "NULLS FIRST");
  const nullable = ["a", "b"].flatMap((column) =>
    [false, true].map((descending) => [[{ column, descending }], 4]),
  );
  await fc.assert(
    fc.asyncProperty(sorts, fc.integer({ min: 2, max: 11 }), async (sort, limit) => {
      const order = [
        ...sort.map(({ column, descending }) => `${column} ${direction(descending)}`),
        ...["k1", "k2"].map((key) => `${key} ${direction(sort.at(-1)?.descending)}`),
      ];
      expect(await readAllPages({ rows }, T, { sort, limit })).toEqual(
        await witness.rows(`SELECT * FROM t ORDER BY ${order}`),
      );
    }),
    { seed: 14, numRuns: 20, examples: nullable },
  );

  const sort = [{ column: "a", descending: false }];
  expect(await readAllPages({ rows }, table("keyless"), { sort, limit: 7 })).toEqual(
    await witness.rows("SELECT * FROM t ORDER BY a NULLS FIRST, k1, k2"),
  );
});

test("filters, search, counts and lookups work with positional placeholders", async () => {
  const { rows } = await openOther(`CREATE TABLE t (id int PRIMARY KEY, a text, b text);
    INSERT INTO t VALUES (1, 'Ann', '50%'), (2, 'Bob', 'ANNEX'), (3, NULL, '500'), (4, 'Di?', NULL)`);
  const ids = async (request) =>
    (await readAllPages({ rows }, T, { ...request, limit: 1 })).map(([id]) => id).join();
  const filtered = (column, op, value?) => ids({ filters: [{ column, op, value }] });

  expect(await ids({ search: "ann" })).toBe("1,2");
  expect(await ids({ search: "ann", filters: [{ column: "id", op: "gt", value: "1" }] })).toBe("2");
  expect(await filtered("a", "neq", "Ann")).toBe("2,3,4");
  expect(await filtered("a", "not-contains", "O")).toBe("1,3,4");
  expect(await filtered("a", "in", ["Di?", "Bob"])).toBe("2,4");
  expect(await filtered("a", "in", [])).toBe("");
  expect(await filtered("b", "ends", "0%")).toBe("1");
  expect(await filtered("b", "starts", "50")).toBe("1,3");
  expect(await filtered("a", "null")).toBe("3");
  expect(await failure(filtered("a", "has", "x"))).toMatchObject({
    code: "invalid_input",
    why: expect.stringContaining("on Other"),
  });

  // It has no estimates, so it counts.
  expect(await rows.count(T, { filters: [], search: "ann" }, false)).toEqual({
    count: "2",
    exact: true,
  });
  const keys = ["3", "9"].map((id) => new Map([["id", id]]));
  expect((await rows.readByKeys(T, keys)).rows).toEqual([["3", null, "500"], null]);
});

test("without digests, long values are shortened only where a key finds the row again", async () => {
  const { rows } = await openOther(`CREATE TABLE t (id int PRIMARY KEY, a text);
    INSERT INTO t VALUES (1, 'abcdefgh'); CREATE TABLE keyless AS TABLE t`);
  expect(await rows.readPage(T, page({ preview: 3 }))).toMatchObject({
    rows: [["1", "abc"]],
    shortened: [[0, 1]],
  });
  expect(await rows.readPage(table("keyless"), page({ preview: 3 }))).toMatchObject({
    rows: [["1", "abcdefgh"]],
    shortened: [],
  });
});
