import type { LedgerSpec, Script, StepClass } from "./migration-target";

export interface TableOutline {
  schema: string;
  table: string;
  columns: string[];
}

/** A schema as read from a catalog. Beyond its tables, only its own engine can look inside. */
export interface Schema {
  tables: TableOutline[];
}

export interface SchemaStep {
  sql: string;
  class: StepClass;
}

export interface SchemaChange {
  /** Its qualified name. */
  object: string;
  /** "table", "column", "index" and so on. */
  kind: string;
  change: "added" | "removed" | "changed";
  detail?: string;
}

export interface SchemaDiff {
  changes: SchemaChange[];
  steps: SchemaStep[];
  /** The steps as one script, with the COMMITs they need. */
  sql: string;
  /** Those of `changes` that no step makes, because the engine cannot write their SQL. */
  unwritten?: SchemaChange[];
}

export interface CompareOptions {
  /**
   * The side that is a live database, when the other comes from the project's files. Extensions and
   * grants that only it has belong to its environment, and are left alone.
   */
  live?: "from" | "to";
  /** Tables that count on neither side, such as other tools' ledgers. */
  leftOut?: { schema: string; table: string }[] | undefined;
  signal?: AbortSignal | undefined;
}

export interface BuildOptions {
  /** Names and literals resolve as they do on the database that this was read from. */
  like?: Schema | undefined;
  signal?: AbortSignal | undefined;
}

export type SqlFile = Pick<Script, "file" | "sql" | "whyUnreadable" | "platform" | "isUploaded">;

/** Work on schemas that touches only scratch databases. */
export interface ScratchServer {
  /** The schema that the files produce, run in order on an empty database. */
  build(files: SqlFile[], options?: BuildOptions): Promise<Schema>;
  /** What is different in `to`, and the steps that lead there from `from`. */
  compare(from: Schema, to: Schema, options?: CompareOptions): Promise<SchemaDiff>;
  /** SQL that creates the schema, without owners and without grants to roles. */
  dump(schema: Schema): Promise<string>;
  renameSql(
    table: { schema: string; table: string },
    column: string | undefined,
    to: string,
  ): string;
}

export interface SchemaReader {
  /** Reads only. Every tool's ledger is left out. */
  read(ledger: LedgerSpec, signal?: AbortSignal): Promise<Schema>;
}
