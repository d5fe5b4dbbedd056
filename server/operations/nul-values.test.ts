import { expect, test } from "vitest";
import { FINGERPRINT_PREFIX } from "../../lib/row-keys";
import { findNulValue } from "./nul-values";
import { commitChanges, readRows, readRowsByKey } from "./tables";

const FINGERPRINT = FINGERPRINT_PREFIX + "0".repeat(64);
const TABLE = { database: "main", schema: "s", table: "t" };
const update = (parts) => ({ changes: [{ op: "update", values: { a: "" }, ...parts }] });

test.each([
  [commitChanges, update({ values: { a: "\0" } }), "changes.0.values.a"],
  [commitChanges, update({ values: { key: FINGERPRINT } }), "changes.0.values.key"],
  [commitChanges, update({ expected: { a: "\0" } }), "changes.0.expected.a"],
  [commitChanges, update({ key: { a: "\0" } }), "changes.0.key.a"],
  [commitChanges, update({ key: { a: FINGERPRINT } }), undefined],
  [readRowsByKey, { keys: [{ a: FINGERPRINT }, { a: "\0" }] }, "keys.1.a"],
  [readRows, { filter: '[{"column":"a","op":"in","value":["\\u0000"]}]' }, "filter.0.value.0"],
  [readRows, { search: "\0" }, "search"],
])("input %# leaves a NUL in a value for the engine to decide", (operation, input, path) => {
  expect(findNulValue(operation.input.parse({ ...TABLE, ...input }))).toBe(path);
});

test("no engine takes a NUL in a name", () => {
  expect(readRows.input.safeParse({ ...TABLE, table: "t\0" }).success).toBe(false);
});
