import type { Dialect } from "../sql/dialect";
import type { Relation } from "./catalog/relation";
import {
  comparable,
  compare,
  has,
  isExactly,
  isNotNull,
  isNull,
  like,
  operand,
} from "./rows/expressions";
import { digestOf, digestsOfLongValues, outputStart, wholeOutput } from "./rows/outputs";
import { CONDITION_SYNTAX, quoteName, quoteTable, quoteValue } from "./sql";

export const postgresDialect: Dialect<Relation> = {
  name: "PostgreSQL",
  conditionSyntax: CONDITION_SYNTAX,

  quoteName,
  quoteTable,
  quoteValue,
  placeholder: (position) => `$${position}`,

  nullsSort: "last",
  isNull,
  isNotNull,
  sortKey: comparable,
  compare,
  isExactly,
  like,
  has,
  // A row comparison cannot name an extension's operator in full.
  rowComparison: { accepts: (column) => !column.traits.operatorSchema, operand },

  output: wholeOutput,
  outputStart,
  digests: { of: digestOf, ofLongValues: digestsOfLongValues },
  rowAddress: ({ hasRowAddress }) =>
    hasRowAddress ? { table: "tableoid", place: "ctid" } : undefined,
  keepsSubqueryOrder: true,
  // A scan repeats its order only if it starts at the top and runs alone.
  repeatableScans:
    "SET LOCAL synchronize_seqscans = off; SET LOCAL max_parallel_workers_per_gather = 0",

  // The parameter gets no cast: PostgreSQL infers its type.
  input: (_column, value, bind) => bind(value),
  defaultInput: () => "DEFAULT",
  defaultRow: "DEFAULT VALUES",
  hasReturning: true,
  lockClause: "FOR UPDATE",
};
