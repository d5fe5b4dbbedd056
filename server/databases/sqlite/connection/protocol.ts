// What the studio and its child processes say to each other.

/** A value with its storage class: NULL, INTEGER, REAL, TEXT or BLOB. */
export type Value = null | bigint | number | string | Uint8Array;

export interface ResultColumn {
  name: string;
  /** The declared type, where it is a table's own column. */
  type: string | null;
  /** Where its values are stored. Null for a computed one. */
  database: string | null;
  table: string | null;
  column: string | null;
}

/** What SQLite's authorizer lets users' own SQL do. */
export interface Guard {
  /** ATTACH and VACUUM INTO may name other files. */
  otherFiles: boolean;
  /** Pragmas that may run without an argument, and those that may have one. */
  barePragmas: string[];
  pragmasWithArgument: string[];
}

export interface OpenRequest {
  op: "open";
  /** A file: URI with its mode, or ":memory:". */
  location: string;
  busyTimeoutMs: number;
  /** An unknown name in double quotes is an error, not a string. */
  strictQuotes: boolean;
  guard: Guard | undefined;
}

export interface QueryRequest {
  op: "query";
  sql: string;
  parameters: Value[];
  maxRows: number;
  /** A longer text or blob fails the statement, instead of filling the memory. */
  maxValueBytes?: number;
}

export interface Batch {
  columns: ResultColumn[];
  rows: Value[][];
  isDone: boolean;
  /** The rows that the statement itself changed. */
  changes: number;
  /** With those that triggers and foreign keys changed. */
  allChanges: number;
  lastRowId: bigint;
}

export interface Fault {
  message: string;
  /** An offset in the statement. */
  at: number;
}

export interface Exchanges {
  open: [OpenRequest, null];
  query: [QueryRequest, Batch];
  more: [{ op: "more"; maxRows: number }, Batch];
  exec: [{ op: "exec"; sql: string }, null];
  check: [{ op: "check"; statements: string[] }, (Fault | null)[]];
  guard: [{ op: "guard"; guard: Guard }, null];
  close: [{ op: "close" }, null];
}

export type Request = Exchanges[keyof Exchanges][0];

export interface Failure {
  message: string;
  /** SQLite's extended result code. Undefined when the error is not SQLite's. */
  code: number | undefined;
  /** The driver could not be loaded. */
  isMissingDriver?: boolean;
}

export type Reply = ({ result: unknown } | { failure: Failure }) & { inTransaction: boolean };
