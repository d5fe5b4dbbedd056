import fc from "fast-check";
import { expect, test } from "vitest";
import {
  FIRST_ID,
  forEachEngine,
  inOrderOf,
  startWith,
  startWithNames,
  tableOf,
} from "../../../test/support/conformance/suite";
import { failure, page } from "../../../test/support/engine";

const up = (column) => ({ column, descending: false });
const down = (column) => ({ column, descending: true });

/** Sixty rows in which every column but the key has ties, and two have NULLs. */
function tiedRows(subject, indexes) {
  const { whole, text, hasCompositeKeys } = subject;
  const letter = (n) => text("abc"[n % 3]);
  const key = hasCompositeKeys ? [subject.key, "part"] : [subject.key];
  const columns = { part: "text", a: "whole", b: "text", c: "whole" };
  const spec = tableOf(subject, columns, { key, required: ["c"], indexes });
  const rows = Array.from({ length: 60 }, (_, n) => [
    whole(hasCompositeKeys ? Math.floor(n / 3) : n),
    letter(n),
    n % 4 === 0 ? null : whole((n * 7) % 4),
    n % 7 < 2 ? null : letter(n * 5),
    whole(n % 5 < 2 ? 1 : 0),
  ]);
  return startWith(subject, spec, rows);
}

/** Ties go by the key, in the direction of the last term. */
function withTiesBroken(sort, key) {
  const descending = sort.at(-1)?.descending ?? false;
  const unsorted = key.filter((name) => !sort.some(({ column }) => column === name));
  return [...sort, ...unsorted.map((column) => ({ column, descending }))];
}

forEachEngine((subject) => {
  const { key, whole } = subject;

  test.each([
    ["without indexes", []],
    ["with indexes", [[up("a"), down("b")], [up("b")], [up("c")]]],
  ])(
    "pages give the server's own order over ties, NULLs and mixed directions, %s",
    async (_, indexes) => {
      const { witness, spec, shown } = await tiedRows(subject, indexes);
      const term = fc.record({
        column: fc.constantFrom("a", "b", "c", key, "part"),
        descending: fc.boolean(),
      });
      const sorts = fc.uniqueArray(term, { selector: ({ column }) => column, maxLength: 4 });
      const check = async (sort, limit) => {
        expect(await shown({ sort, limit })).toEqual(
          await witness.read(spec, withTiesBroken(sort, spec.key)),
        );
      };
      await fc.assert(fc.asyncProperty(sorts, fc.integer({ min: 1, max: 17 }), check), {
        seed: 3,
        numRuns: 40,
      });
    },
  );

  test("rows come back as they were stored: paged, sorted, filtered, searched, counted and by key", async () => {
    const { database, name, rows, shown } = await startWithNames(subject);
    expect(await shown()).toEqual(rows);
    expect(await shown({ sort: [down(key)] })).toEqual(rows.toReversed());
    expect(await shown({ filters: [{ column: key, op: "gt", value: String(FIRST_ID) }] })).toEqual(
      rows.slice(1),
    );
    expect(await shown({ search: "aDA" })).toEqual(rows.slice(0, 1));
    expect(await database.rows.count(name, page(), true)).toEqual({ count: "5", exact: true });
    const keys = [rows[3][0], whole(1)].map((id) => new Map([[key, id]]));
    expect((await database.rows.readByKeys(name, keys)).rows).toEqual([rows[3], null]);
  });

  test.each([
    [
      "deleted",
      (witness, spec) => Promise.all([10, 30].map((id) => witness.remove(spec, whole(id)))),
    ],
    ["inserted", (witness, spec) => witness.insert(spec, [[whole(5)], [whole(25)]])],
  ])("a page neither skips nor repeats after earlier rows are %s", async (_, interfere) => {
    const rows = [10, 20, 30, 40, 50, 60].map((id) => [whole(id)]);
    const { witness, database, name, spec } = await startWith(subject, tableOf(subject, {}), rows);
    const { nextCursor: cursor } = await database.rows.readPage(name, page({ limit: 3 }));
    await interfere(witness, spec);
    const next = await database.rows.readPage(name, page({ limit: 3, cursor }));
    expect(inOrderOf(spec, next)).toEqual(rows.slice(3));
    expect(next.nextCursor).toBeNull();
  });

  test("a cursor of another view, or a made-up one, is refused", async () => {
    const { database, name } = await startWithNames(subject);
    const { nextCursor: cursor } = await database.rows.readPage(name, page({ limit: 1 }));
    for (const request of [
      { cursor, sort: [up("name")] },
      { cursor, search: "a" },
      { cursor: "nonsense" },
    ])
      expect((await failure(database.rows.readPage(name, page(request)))).code).toBe(
        "invalid_cursor",
      );
  });

  test("a cancelled read says so", async () => {
    const { database, name } = await startWithNames(subject);
    const reading = database.rows.readPage(name, page(), AbortSignal.abort());
    expect((await failure(reading)).code).toBe("cancelled");
  });
});
