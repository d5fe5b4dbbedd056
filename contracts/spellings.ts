import type { ValueKind } from "./tables";
import type { ValueType } from "./value-types";

/** What it takes to find where a typed condition ends. */
export interface ConditionSyntax {
  /** The characters that open a string or a quoted name. */
  quotes: string;
  /** Those that can start a parameter, a variable, a comment or another kind of quote. */
  refusedSigns: string;
}

/** How an engine's SQL writes names. */
export interface SqlSpellings {
  /** The grammar that the editor highlights. */
  grammar: "postgresql" | "mysql" | "mariadb" | "sqlite";
  /** Stands on both sides of a quoted name, and is doubled inside it. */
  quote: string;
  /** A name without quotes is read in lower case, so one with a capital needs them. */
  foldsNames: boolean;
  /** The words that are names only in quotes, in lower case. */
  reservedWords: string[];
  condition: ConditionSyntax;
}

/**
 * How an engine writes things, apart from the values of a table's column, whose spellings are in
 * that column's `valueType`. It is plain data, because the browser gets it too.
 */
export interface Spellings {
  /** A value, a filter or a search may hold the NUL character. */
  textHoldsNul: boolean;
  /** For the columns of a query's result, which have only a kind. */
  valueTypes: Partial<Record<ValueKind, ValueType>>;
  /** Shortens the names of types where there is little room: a regular expression each. */
  shortTypes: [pattern: string, replacement: string][];
  /** Absent where the engine has no SQL. */
  sql?: SqlSpellings;
}
