import type { ConditionSyntax } from "../../../contracts/spellings";
import type { Cell, TableName } from "../../../contracts/tables";
import type { ColumnOf, SqlTable } from "./table";

/**
 * Puts a value into a statement: as a parameter to run it, or as a literal to show it. What it
 * returns may be used anywhere in the statement, any number of times.
 */
export type Bind = (value: Cell) => string;

export type Comparison = "=" | "<" | "<=" | ">" | ">=";

/** One entry of a select list. */
export interface Output {
  sql: string;
  /** The same as text, where it can hold bytes past ASCII. For `Driver.readValues`. */
  text?: string | undefined;
}

/** Expressions that tell apart any two rows of a table, at least within one snapshot. */
export interface RowAddress {
  /** The id of the table that stores the row, where one table can show another's rows. */
  table?: string;
  place: string;
}

/** How names and values are written. */
export interface Quoting {
  quoteName(name: string): string;
  quoteTable(name: TableName): string;
  quoteValue(value: Cell): string;
  /** For a statement's nth parameter, counted from 1 in the order of the text. */
  placeholder(position: number): string;
}

/** How values are compared. Each of these gives an SQL expression. */
export interface Comparing<C> {
  /** Where an ascending sort, and so an ordinary index, puts NULLs. */
  nullsSort: "first" | "last";
  isNull(column: C): string;
  isNotNull(column: C): string;
  /** What the column is sorted by. */
  sortKey(column: C): string;
  /** By the type's own rules, which an index can serve. */
  compare(column: C, operator: Comparison, value: string, bind: Bind): string;
  /** By the place in a sort. Needed only where `compare` does not agree with `sortKey`. */
  compareSorted?(column: C, operator: Comparison, value: string, bind: Bind): string;
  /** Stricter than "=": it tells apart "Ann" and "ann" under any collation. */
  isExactly(column: C, value: string, bind: Bind): string;
  /** Matches the shown text to a LIKE pattern, ignoring case. A backslash escapes. */
  like(column: C, pattern: string, bind: Bind): string;
  /** Whether an array or a JSON value holds `value`. Undefined for other columns. */
  has?(column: C, value: string, bind: Bind): string | undefined;
  /** Only where an index can start at `(a, b) > (1, 2)`. */
  rowComparison?: {
    accepts(column: C): boolean;
    /** What stands opposite the column's `sortKey`. */
    operand(column: C, value: string, bind: Bind): string;
  };
}

/** How rows are read. */
export interface Reading<T extends SqlTable> {
  /** The whole value, as text that reads back as the same value. */
  output(column: ColumnOf<T>): Output;
  /** At least the first `characters` of the same text. */
  outputStart(table: T, column: ColumnOf<T>, characters: number): Output;
  /** Without these, a table that has no key shows its long values whole. */
  digests?: {
    /** The value's SHA-256, in hexadecimal. */
    of(column: ColumnOf<T>): string;
    /** One for each column, joined by commas. It may be empty for a value within `length`. */
    ofLongValues(columns: ColumnOf<T>[], length: number): string;
    /** A stored text can look like a fingerprint, since it can hold NUL. */
    mayBeStored?: boolean;
  };
  rowAddress?(table: T): RowAddress | undefined;
  /** What follows the table's name so that it is read through an index on these columns, if it has one. */
  indexHint?(table: T, columns: ColumnOf<T>[]): string | undefined;
  /** Selecting from a sorted subquery keeps its order. */
  keepsSubqueryOrder?: boolean;
  /** A statement after which an unsorted scan gives its rows in the same order each time. */
  repeatableScans?: string;
}

/** How rows are written. */
export interface Writing<C> {
  /** A value to store in the column. */
  input(column: C, value: Cell, bind: Bind): string;
  /** The keyword DEFAULT or, where a statement cannot use it, the default's own expression. */
  defaultInput(column: C): string;
  /** What follows `INSERT INTO table` to insert a row of defaults. */
  defaultRow: string;
  /** A write can end in RETURNING. */
  hasReturning?: boolean;
  /** Makes a SELECT lock its rows. Left out where a write transaction locks the whole database. */
  lockClause?: string;
}

/** How an engine spells SQL. It holds no connection and no state. */
export interface Dialect<T extends SqlTable = SqlTable>
  extends Quoting,
    Comparing<ColumnOf<T>>,
    Reading<T>,
    Writing<ColumnOf<T>> {
  /** Follows INSERT or UPDATE, where the table would otherwise resolve a conflict by itself. */
  writeModifier?(table: T): string | undefined;
  /** Without it, the grid takes no typed condition. */
  conditionSyntax?: ConditionSyntax;
  /** The engine's name, for messages. */
  name: string;
}
