import type { ErrorBody } from "./errors";
import type { Review } from "./plan-review";

/** What to change in a file that declares the schema. */
export interface SchemaAdvice {
  tool: string;
  instruction: string;
  code: string | null;
}

export interface TableEditPreview {
  /** A digest of the database and the DDL, which running and saving ask for. */
  planId: string;
  sql: string;
  review: Review;
  advice: SchemaAdvice[];
  /** A name for its migration. */
  migrationName: string;
  whyNotRun: ErrorBody | null;
  whyNotSave: ErrorBody | null;
}

export interface SavedTableEdit {
  id: string | null;
  file: string | null;
  sql: string;
  note?: string | undefined;
  advice: SchemaAdvice[];
}

export interface InferredTable {
  rows: number;
  columns: {
    name: string;
    type: string;
    /** What stands for the file's column in an import's `map`. */
    source: string;
    examples: string[];
  }[];
  notes: string[];
}
