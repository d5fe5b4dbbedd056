import { expect, test } from "vitest";
import { readTyped } from "../components/grid/editors/text-values";
import { filterValueText } from "../components/grid/toolbar/filter-operators";
import { importOptions } from "../contracts/import-options";
import * as postgres from "../server/databases/postgres/values/spellings";
import { converterFor } from "../server/transfer/import/convert";
import { jsonRowEncoder } from "./json-rows";
import { nameInSql, shortType } from "./spellings";
import { formatArray, parseArray } from "./values/arrays";
import { booleanChoices } from "./values/booleans";

test.each([
  ["timestamp with time zone", "timestamptz"],
  ["timestamp(6) with time zone", "timestamptz(6)"],
  ["time(3) with time zone[]", "timetz(3)[]"],
  ["timestamp(3) without time zone", "timestamp(3)"],
  ["character varying(20)", "varchar(20)"],
])("%s is shortened to %s", (type, short) =>
  expect(shortType(type, postgres.SPELLINGS)).toBe(short),
);

const BIT = { form: "boolean", true: "1", false: "0" };
const DATE = { form: "date", precision: 6, hasZone: false };
const LIST = { form: "array", open: "[", close: "]", delimiter: ";" };

/** The same kinds of column in PostgreSQL, and in an engine that spells each of them otherwise. */
const TYPES = {
  boolean: [postgres.BOOLEAN, BIT],
  binary: [postgres.BINARY, { form: "binary", hexPrefix: "0x" }],
  text: [{ form: "text" }, { form: "text", holdsNul: true }],
  date: [{ ...DATE, words: postgres.DATE_WORDS }, DATE],
  decimal: [{ form: "float64", holdsNonFinite: true }, { form: "float64" }],
  array: [
    { form: "array", ...postgres.ARRAY_BRACKETS, delimiter: ",", element: postgres.BOOLEAN },
    { ...LIST, element: BIT },
  ],
};
const REFUSED = undefined;

function imported(column, text) {
  try {
    return converterFor(column, {}, importOptions.parse({}), "csv")(text);
  } catch (error) {
    if (error.name !== "Unfit") throw error;
    return REFUSED;
  }
}

test.each([
  ["boolean", "WAHR", "t", "1"],
  ["boolean", "no", "no", "0"],
  ["boolean", "t", "t", "1"],
  ["boolean", "2", REFUSED, REFUSED],
  ["binary", "\\x00 ff", "\\x00ff", REFUSED],
  ["binary", "\\x0", REFUSED, REFUSED],
  ["text", "a\0b", REFUSED, "a\0b"],
  ["date", "infinity", "infinity", REFUSED],
  ["date", "31.12.2024", "2024-12-31", "2024-12-31"],
  ["decimal", "NaN", "NaN", REFUSED],
])("the grid and an import read %s %j as its engine spells it", (kind, text, ...expected) => {
  const columns = TYPES[kind].map((valueType) => ({ kind, valueType }));
  expect(columns.map((column) => readTyped(column, text).cell)).toEqual(expected);
  expect(columns.map((column) => imported(column, text))).toEqual(expected);
});

test("bytes take the engine's prefix, which the advice names", () => {
  const [own, other] = TYPES.binary.map((valueType) => ({ kind: "binary", valueType }));
  expect(readTyped(other, "0x00ff")).toEqual({ cell: "0x00ff" });
  expect(readTyped(other, "00ff").problem).toContain("as 0x and pairs");
  expect(readTyped(own, "00ff").problem).toContain("as \\x and pairs");
});

test("arrays are written in the engine's notation", () => {
  const columns = TYPES.array.map((valueType) => ({ kind: "array", valueType }));
  expect(columns.map((column) => imported(column, "[true, null, false]"))).toEqual([
    '{"true",NULL,"false"}',
    '["1";NULL;"0"]',
  ]);
  const items = ["a;b", "{c}", "[d]", null, ""];
  expect(formatArray(items, LIST)).toBe('["a;b";{c};"[d]";NULL;""]');
  expect(parseArray(formatArray(items, LIST), LIST)).toEqual(items);
});

test("booleans are offered, shown and exported by the engine's spelling", () => {
  const column = { name: "b", kind: "boolean", valueType: BIT };
  expect(booleanChoices(BIT)).toEqual([
    ["true", "1"],
    ["false", "0"],
  ]);
  expect(filterValueText({ value: ["1", "0", "t"] }, column)).toBe("true, false, t");
  expect([["1"], ["0"], ["2"]].map(jsonRowEncoder([column]))).toEqual([
    '{"b":true}',
    '{"b":false}',
    '{"b":"2"}',
  ]);
});

test("a name is quoted where its engine needs that", () => {
  const other = { grammar: "mysql", quote: "`", foldsNames: false, reservedWords: ["key"] };
  const names = ["Orders", "user", "Key", 'a"`b'];
  expect(names.map((name) => nameInSql(name, postgres.SPELLINGS.sql))).toEqual([
    '"Orders"',
    '"user"',
    '"Key"',
    '"a""`b"',
  ]);
  expect(names.map((name) => nameInSql(name, other))).toEqual([
    "Orders",
    "user",
    "`Key`",
    '`a"``b`',
  ]);
});
