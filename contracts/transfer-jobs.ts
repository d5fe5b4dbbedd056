import type { ErrorBody } from "./errors";
import type { ImportOptions } from "./import-options";
import type { Phrase } from "./phrases";
import type { ServedBy } from "./read-replicas";
import type { ReadWarning, Row } from "./tables";
import type { ImportResult, ImportTarget } from "./transfer";

export interface PreviewRow {
  line: number;
  cells: Row;
  /** The places of the cells in which a new row would take the column's default. */
  defaults?: number[];
}

export interface ImportPreview {
  format: NonNullable<ImportOptions["format"]>;
  delimiter?: string;
  sheet?: string;
  target: ImportTarget;
  columns: FileColumn[];
  /**
   * The first rows, a cell for each of the file's columns: as they would be stored, or as written
   * where that is not known.
   */
  rows: PreviewRow[];
  notes: string[];
  /** The same notes, with the options that they mention as data. */
  notePhrases: Phrase[];
  /** What stands in the import's way, as far as the start of the file shows. */
  problem: ErrorBody | null;
  /** Why the file cannot be stored as one. The import then needs `allowPartial`. */
  partial?: string | undefined;
}

/** How far an export or an import has come. */
export interface TransferState {
  id: string;
  phase: "waiting" | "checking" | "copying" | "storing" | "done" | "failed" | "cancelled";
  rows: number;
  /** From 0 to 1. An estimate for an export, and null where there is none. */
  share: number | null;
  result: ImportResult | null;
  /** The notes of the result, with the options that they mention as data. */
  notePhrases?: Phrase[];
  error: ErrorBody | null;
  /** What an export leaves out or changes. Absent when there is nothing to say. */
  warnings?: ReadWarning[];
  servedBy?: ServedBy | undefined;
}

export interface FileColumn {
  /** Empty where the file gives none. */
  heading: string;
  /**
   * The table's column that it fills. Null when it is left out, and undefined when nobody has said
   * what it is.
   */
  column: string | null | undefined;
}
