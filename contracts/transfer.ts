import type { ScriptRequest } from "./console";
import type { DocumentValue } from "./documents";
import type { ServedBy } from "./read-replicas";
import type { Cell, Column, ReadWarning, RowSelection, Sort, TableName } from "./tables";

export type ExportFormat = "csv" | "json" | "ndjson" | "sql";

/** No engine writes a workbook itself. It is made from the engine's CSV. */
export type FileFormat = ExportFormat | "xlsx";

export type ExportSource =
  | ({ table: TableName; sort: Sort[] } & RowSelection)
  | { query: Omit<ScriptRequest, "explain"> /** Use the reader's role. */; asReader: boolean };

export interface ExportRequest {
  source: ExportSource;
  format: ExportFormat;
  /** Leave text that a spreadsheet would run as it is. */
  raw: boolean;
  signal: AbortSignal | undefined;
  /** It must not go to a replica. */
  primary?: boolean | undefined;
  /** Before the first write, and again if another server takes over. */
  onServed?(servedBy: ServedBy): void;
  /** Called once, before the first write. */
  onStart(estimatedRows: number | null): void;
  /** For CSV, before the first write: what each field of a line holds. */
  onColumns?(columns: Pick<Column, "kind" | "valueType">[]): void;
  /** Counts rows that are held back. Their `write` then counts none. */
  onRead(rows: number): void;
  /** The file is not all that its reader would assume. */
  onWarning?(warning: ReadWarning): void;
  /** The database is not read further until this settles. */
  write(chunk: Buffer, rows: number): Promise<void>;
}

export interface ImportColumn extends Column {
  /** The database computes it from other columns, so it takes no value. */
  computed: boolean;
  /** The decimals of a second that it keeps. */
  precision: number | undefined;
  hasTimeZone: boolean;
  /** For money, which the database reads by its own locale: that locale's decimal mark. */
  moneyMark?: string | undefined;
}

export interface ImportTarget {
  columns: ImportColumn[];
  /** The sets of columns that identify a row, the primary key first. */
  keys: string[][];
  /** In which times without an offset are read. */
  timeZone: string;
  /** Why a failure would leave the rows before it stored. The import then needs `allowPartial`. */
  partial?: string | undefined;
  /** A load that fails before its end leaves no row behind, so it can be begun on an assumption. */
  mayBeTriedTwice?: boolean;
  /** For documents: the types inside fields, by paths such as `addr.city` and `tags[]`. */
  nestedTypes?: [path: string, type: string][];
  /** For documents: the import would create the collection. */
  isNew?: boolean;
  /** For documents: the largest file that one transaction takes. Null where there are none. */
  atomicUpTo?: { rows: number; bytes: number } | null;
}

export type OnConflict = "fail" | "skip" | "update";

/**
 * Undefined is a value that the file does not give: a new row takes the default, and an existing
 * one keeps its own.
 */
export type ImportRow = (Cell | undefined)[];

export interface ImportRequest {
  columns: string[];
  batches: AsyncIterable<ImportRow[]>;
  /** The columns in which a new row takes the default in place of NULL. */
  defaultedWhenEmpty: string[];
  onConflict: OnConflict;
  /** For `update`. */
  key: string[];
  /** Every unique key whose columns the file has. */
  keys: string[][];
  timeZone: string | undefined;
  /** Go ahead even in a table that has no transactions. */
  allowPartial?: boolean;
  /** Do all of it, and then roll back. */
  dryRun: boolean;
  signal: AbortSignal;
  onLoaded(): void;
  /**
   * Allows a faster route that cannot tell which row is at fault. The engine calls this before it
   * throws such an error. Nothing is stored then, and the caller imports again without it.
   */
  onShortcutFailed?: (() => void) | undefined;
}

export interface DocumentImportRequest
  extends Pick<ImportRequest, "onConflict" | "dryRun" | "signal"> {
  /** Each call reads the file from its start. */
  read(): AsyncIterable<DocumentValue[]>;
  /**
   * In one transaction. Otherwise an error says in `details.applied` how many were stored before
   * it.
   */
  atomic: boolean;
  /** If the server finds the transaction too large, the file may be stored without one. */
  allowPartial: boolean;
  /**
   * The dotted paths of nested documents of which the file gives single fields. An update keeps
   * their other fields.
   */
  partlyGiven: string[];
  /** The whole file has been checked, and writing begins. */
  onChecked(): void;
}

export interface ImportResult {
  inserted: number;
  updated: number;
  skipped: number;
  /**
   * Rows that a trigger or rule took, and may have stored elsewhere. Absent when there are none.
   */
  diverted?: number;
  notes: string[];
}

/** As a script names it. */
export interface ScriptTable {
  schema: string | undefined;
  table: string;
}

/** A literal. Undefined is DEFAULT. The text of `bytes` is hex digits. */
export type ScriptValue = Cell | { type: "number" | "boolean" | "bytes"; text: string } | undefined;

export interface ScriptRow {
  line: number;
  values: ScriptValue[];
}

/** What a statement of a script would do if it ran. */
export type ScriptEvent =
  /** It adds rows to that table. */
  | { kind: "table"; line: number; table: ScriptTable }
  /** Without `columns`, the values are in the table's order. */
  | { kind: "rows"; table: ScriptTable; columns: string[] | undefined; rows: ScriptRow[] }
  | { kind: "definition"; table: ScriptTable; columns: string[] }
  /** It sets a time zone, or goes on in another database. */
  | { kind: "time-zone" | "database"; line: number; zone?: string }
  /**
   * A routine statement is one that any export has. `changes` are the tables whose rows it alters.
   */
  | { kind: "other"; line: number; label: string; isRoutine?: boolean; changes?: ScriptTable[] }
  | { kind: "fault"; line: number; problem: string; why: string };

/** Reads the rows out of a file in the database's own SQL, and runs none of it. */
export interface ScriptReader {
  /** By a name that TextDecoder takes. */
  declaredEncoding(start: string): string | undefined;
  /**
   * A literal as the column would show it once stored, where that is not the literal's own text.
   * It throws `Unfit` for one that the column cannot take.
   */
  textFor?:
    | ((value: NonNullable<ScriptValue>, column: ImportColumn) => string | undefined)
    | undefined;
  /** What to do about a dump that is not valid text, where that can be for the bytes in it. */
  rawBytesAdvice?: string | undefined;
  /** Gives rows only for the tables that the caller `wants`. */
  read(
    text: AsyncIterable<string>,
    wants: (table: ScriptTable) => boolean,
  ): AsyncIterable<ScriptEvent[]>;
}

interface TransferBase {
  /** Absent where the database has no SQL. */
  script?: ScriptReader;
  /** Gives the number of rows. */
  exportRows(request: ExportRequest): Promise<number>;
  describeTarget(name: TableName, signal?: AbortSignal): Promise<ImportTarget>;
}

interface RowTransfer extends TransferBase {
  /**
   * All or nothing. An error about one row has its index in `details.change`, and its `columns`
   * where they are known.
   */
  importRows(name: TableName, request: ImportRequest): Promise<ImportResult>;
}

interface DocumentTransfer extends TransferBase {
  /** Errors name their document and its fields as those of `importRows` do. */
  importDocuments(name: TableName, request: DocumentImportRequest): Promise<ImportResult>;
}

export type Transfer = RowTransfer | DocumentTransfer;
