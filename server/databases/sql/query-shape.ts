// What the lints need to know of a statement, in no engine's terms.
import type { Span } from "../../../contracts/console";

/** A place in the statement, counted as the engine's parser likes. See `QueryShape.wordAt`. */
export type Position = number;

export interface TableUse {
  /** What the engine files the table's facts under. Undefined for the name of a WITH query. */
  key: string | undefined;
  name: string;
  alias: string | undefined;
  at: Position;
}

/** A column that stands by itself on one side of a comparison, where an index could serve. */
export interface ColumnUse {
  name: string;
  /** The table or alias before its dot. */
  qualifier: string | undefined;
  at: Position;
}

export type Condition =
  { kind: "and" | "or"; parts: Condition[] } | { kind: "test"; columns: ColumnUse[] };

export interface Where {
  condition: Condition;
  /** All of the condition's. A lint points at the first that has no index. */
  columns: ColumnUse[];
  /** An index on an expression may serve it, then. */
  callsFunction: boolean;
}

export interface Joins {
  /** Those that the ON conditions compare. */
  columns: ColumnUse[];
  using: string[];
}

export interface RowChange {
  verb: "UPDATE" | "DELETE";
  table: TableUse;
  where: Where | undefined;
}

export interface Selection {
  /** Each `*` of its select list. */
  stars: Position[];
  tables: TableUse[];
  where: Where | undefined;
  joins: Joins;
  /** Something, such as a LIMIT, a WHERE or an aggregate, keeps it from returning every row. */
  isBounded: boolean;
}

export interface QueryShape {
  /** At any depth. */
  changes: RowChange[];
  /** The outermost SELECT, or each branch of a UNION. */
  selections: Selection[];
  /** The word that starts there, in the statement's own text. */
  wordAt(at: Position): Span;
}
