import type { Dialect } from "../sql/dialect";
import type { MysqlTable } from "./catalog/table";
import {
  compare,
  compareSorted,
  has,
  isExactly,
  isNotNull,
  isNull,
  like,
  sortKey,
} from "./rows/expressions";
import { indexHint } from "./rows/index-hint";
import { input } from "./rows/operands";
import { digestOf, digestsOfLongValues, outputStart, wholeOutput } from "./rows/outputs";
import { CONDITION_SYNTAX, quoteName, quoteTable, quoteValue } from "./sql";

export const mysqlDialect: Dialect<MysqlTable> = {
  name: "MySQL",
  conditionSyntax: CONDITION_SYNTAX,

  quoteName,
  quoteTable,
  quoteValue,
  placeholder: () => "?",

  nullsSort: "first",
  isNull,
  isNotNull,
  sortKey,
  compare,
  compareSorted,
  isExactly,
  like,
  has,

  output: wholeOutput,
  outputStart: (_table, column, characters) => outputStart(column, characters),
  digests: { of: digestOf, ofLongValues: digestsOfLongValues },
  indexHint,

  input,
  // Under NO_AUTO_VALUE_ON_ZERO, DEFAULT would store 0 and not the next number.
  defaultInput: ({ traits }) => (traits.isAutoIncrement ? "NULL" : "DEFAULT"),
  defaultRow: "() VALUES ()",
  lockClause: "FOR UPDATE",
};
