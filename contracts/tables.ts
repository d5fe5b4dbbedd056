import type { ServedBy } from "./read-replicas";
import type { ValueType } from "./value-types";

/** A value as the database's own text, or null. Never a JS number or Date, which would alter it. */
export type Cell = string | null;
export type Row = Cell[];

/** Column names are users' text ("__proto__" is a valid one), so values by column are a Map. */
export type CellMap = Map<string, Cell>;

export interface TableName {
  schema: string;
  table: string;
  /** For a reader who may not see all of it. The engine then acts as if the rest were not there. */
  mask?: { shown: string[]; masked: string[] };
}

export type TableKind =
  "table" | "partitioned" | "partition" | "view" | "materialized" | "foreign" | "virtual";

export interface TableSummary extends TableName {
  kind: TableKind;
  /** From planner statistics; null when there are none. */
  estimatedRows: number | null;
  readable: boolean;
  partitionOf?: TableName;
  /** The extension that installed it. */
  extension?: string;
}

export interface TableList {
  defaultSchema: string | null;
  schemas: string[];
  /** The URL names no schema, so a console tab must choose one. `defaultSchema` is just the first. */
  hasNoDefault?: boolean;
  tables: TableSummary[];
  /**
   * Set when the server would not list them, so that there may be more, which can be opened by
   * name.
   */
  unlistedReason?: string;
}

/** Picks a column's editor, filters and alignment. */
export type ValueKind =
  | "text"
  | "integer"
  | "decimal"
  | "boolean"
  | "enum"
  | "date"
  | "time"
  | "timestamp"
  | "json"
  | "array"
  | "binary"
  | "uuid"
  /** Any BSON value, as canonical Extended JSON. A null cell is a field that the document lacks. */
  | "bson"
  | "other";

export interface Column {
  name: string;
  type: string;
  kind: ValueKind;
  nullable: boolean;
  /** The default's expression, when there is one. */
  default: string | null;
  /** Computed by the database; it cannot be written. */
  generated: boolean;
  comment: string | null;
  /** Only admins may read it. Its cells are null, and it counts as `generated`. */
  masked?: boolean;
  /** The labels of an enum, or of an array's enum element. */
  options?: string[];
  /** What separates an array's elements. */
  delimiter?: string;
  maxLength?: number;
  /** Decimal places that a number keeps. */
  scale?: number;
  /** What the column keeps of a value, for the value reader. */
  valueType?: ValueType;
}

export type DeleteRule = "no action" | "restrict" | "cascade" | "set null" | "set default";

export interface ForeignKey {
  name: string;
  from: TableName & { columns: string[] };
  to: TableName & { columns: string[] };
  onDelete: DeleteRule;
}

/** Why the server itself takes no writes. */
export interface ServerLock {
  cause: "standby" | "read-only-default" | "read-only-file";
  why: string;
  fix: string;
}

/** A way in which what was read differs from what its reader would assume. */
export interface ReadWarning {
  kind:
    | "row-security"
    | "hidden-columns"
    | "invalid-bytes"
    | "inherited-rows"
    | "inexact-values"
    | "no-snapshot"
    | "partial-search"
    | "repeated-fields";
  message: string;
}

export interface Table extends TableName {
  kind: TableKind;
  comment: string | null;
  columns: Column[];
  /** The columns that identify a row. Empty when nothing does. */
  key: string[];
  /** Why rows cannot be changed, or null when they can. */
  lockedReason: string | null;
  /** New rows can be added in spite of `lockedReason`, as to a time series. */
  takesInserts?: boolean;
  references: ForeignKey[];
  referencedBy: ForeignKey[];
}

export interface Sort {
  column: string;
  descending: boolean;
}

export type FilterOperator =
  | "eq"
  | "neq"
  | "lt"
  | "lte"
  | "gt"
  | "gte"
  | "in"
  | "contains"
  | "not-contains"
  | "starts"
  | "ends"
  | "has"
  | "null"
  | "not-null";

export interface Filter {
  column: string;
  op: FilterOperator;
  /** A list for `in`; left out for `null` and `not-null`. */
  value?: string | string[];
}

/** A filter, or a group of which one (`or`) or all (`and`) must hold. */
export type FilterTerm = Filter | { or: FilterTerm[] } | { and: FilterTerm[] };

export interface RowSelection {
  /** All of them must hold. */
  filters: FilterTerm[];
  search: string;
  /**
   * A further condition in the console's language. SQL must have passed the console's rules
   * (`operations/raw-where.ts`).
   */
  where?: string | undefined;
}

export interface PageRequest extends RowSelection {
  sort: Sort[];
  limit: number;
  /** For documents: a projection, in shell syntax. */
  project?: string | undefined;
  cursor?: string | undefined;
  /** Shorten longer values to this many characters. A lookup gives them whole. */
  preview?: number | undefined;
}

export interface RowPage {
  columns: Pick<Column, "name" | "type" | "masked">[];
  rows: Row[];
  nextCursor: string | null;
  /**
   * For documents, whose `columns` are the fields met in this page: each row's own, in their stored
   * order.
   */
  fieldOrder?: number[][];
  /** The cells that `preview` cut short. */
  shortened?: [row: number, column: number][];
  /**
   * Where there is no key: for each of `shortened`, what stands for the whole value in a row's key.
   */
  fingerprints?: string[];
  /**
   * For an inheritance parent: the id of the table that stores each row, for the entry "tableoid"
   * of its key.
   */
  rowTables?: string[];
  warnings?: ReadWarning[];
}

export interface RowLookup {
  columns: RowPage["columns"];
  /** Whole rows in the order of their keys; null for a row that is gone. */
  rows: (Row | null)[];
}

export interface RowCount {
  /** Text, since it can pass 2^53. Null where there is no fair estimate, and counting is slow. */
  count: string | null;
  exact: boolean;
  servedBy?: ServedBy;
  warnings?: ReadWarning[];
}

export interface Change {
  op: "insert" | "update" | "delete";
  key: CellMap;
  values: CellMap;
  /** What the row must still hold for the change to go ahead. */
  expected: CellMap;
  /** Columns to reset to their default. */
  defaults: string[];
}

/** A row as a commit left it: its key, and the columns that the change set. */
export interface WrittenRow {
  key: [string, Cell][];
  values: [string, Cell][];
}

/** Hears of each change's row, or null where that is deleted or unknown, before the commit. */
export type OnWritten = (rows: (WrittenRow | null)[]) => void;

export interface ChangeResult {
  applied: number;
  /** Where the database stores something other than the changes say. */
  warnings?: string[];
}

/** What deleting the staged rows does to rows that refer to them. */
export interface DeleteEffect extends TableName {
  constraint: string;
  effect: "delete" | "set null" | "set default" | "block";
  /** Null when they could not be counted; `note` then says why. */
  rows: number | null;
  /** There are more than `rows`. */
  more: boolean;
  note?: string;
}

export interface ChangePreview {
  statements: string[];
  effects: DeleteEffect[];
  /** The server has no transactions, so a failure would leave the earlier changes stored. */
  partial?: boolean;
  /** Where the database would store something other than the changes say. */
  warnings?: string[];
}

export type CellMapInput = Record<string, Cell> | [string, Cell][];

/** A change as the browser or a script sends it. */
export interface ChangeInput {
  op: Change["op"];
  key?: CellMapInput | null;
  values?: CellMapInput | null;
  expected?: CellMapInput | null;
  defaults?: string[];
}
