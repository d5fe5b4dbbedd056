import type { LintRule } from "./define-config";
import type { ServedBy } from "./read-replicas";
import type { Cell, Column, Row } from "./tables";

/** A run has more room than a lint or a saved query, so that the dump of a small database fits. */
export const MAX_SCRIPT_LENGTH = 5_000_000;
/** No larger file can be short enough, in UTF-8 or UTF-16. */
export const MAX_SCRIPT_BYTES: number = 3 * (MAX_SCRIPT_LENGTH + 1);

/** Offsets count UTF-16 units of the submitted text, as an editor does. */
export interface Span {
  from: number;
  to: number;
}

/** What a console tab keeps between runs, such as its search path. Names are in lower case. */
export type Settings = Map<string, string>;
export type SettingList = [name: string, value: string][];

export interface Lint extends Span {
  rule: LintRule | "syntax";
  message: string;
}

export interface Analysis {
  statements: (Span & { parameters: string[] })[];
  lints: Lint[];
  /**
   * Where the tab has a search path of its own: the schemas in which a bare name is looked for, in
   * order.
   */
  searchPath?: string[];
}

export interface AnalysisOptions {
  rules: LintRule[];
  bigTableRows: number;
  settings?: Settings;
}

export interface PlanNode {
  title: string;
  /** The table and index that it reads. */
  subject: string | null;
  /** Conditions and keys, each as a label and its text. */
  facts: [string, string][];
  /** Null where the planner gives no estimates. */
  estimatedRows: number | null;
  /** Null unless the statement was run, or if this step never was. */
  actualRows: number | null;
  loops: number | null;
  /** Without its children's. */
  ownMs: number | null;
  /** Of the whole plan's time, or of its cost if it was not run. */
  share: number;
  warnings: { kind: "misestimate" | "big-scan" | "collection-scan" | "disk"; message: string }[];
  children: PlanNode[];
}

export interface QueryPlan {
  root: PlanNode;
  planningMs: number | null;
  executionMs: number | null;
}

export interface Notice {
  severity: string;
  message: string;
  detail?: string | undefined;
  hint?: string | undefined;
}

/** The studio's own word that a result is not all that it seems. */
export interface ResultWarning {
  kind: "missing" | "not-kept" | "not-undone" | "row-security" | "uncounted" | "value";
  message: string;
  /** Of `uncounted`: the database has no counter that would see these rows. */
  isUnbounded?: boolean;
}

/** The one table that a result's rows come from, by the server's own field metadata. */
export interface ResultOrigin {
  schema: string;
  table: string;
  /** For each of the result's columns, its name in the table. Null for a computed one. */
  columns: (string | null)[];
  /** The columns whose text here may stand for another value in the table, so they find no row. */
  inexact?: string[];
}

export interface StatementResult extends Span {
  /** Such as SELECT, UPDATE or CREATE TABLE. */
  command: string;
  /** Names may repeat. */
  columns: Pick<Column, "name" | "type" | "kind">[];
  rows: Row[];
  origin?: ResultOrigin | undefined;
  /** For documents: each row's own columns, in their stored order. */
  fieldOrder?: number[][];
  /** The rows that a write changed, where the server says. */
  affected: number | null;
  /** The budget that cut the rows short. */
  truncated: "rows" | "size" | null;
  notices: Notice[];
  warnings: ResultWarning[];
  /**
   * The settings that its rows were read under, if any. An export needs them to give the same rows.
   */
  settings?: SettingList;
  durationMs: number;
  /** It wrote in order to be measured, and that was undone. */
  undone: boolean;
  plan?: QueryPlan;
}

export type Isolation = "read committed" | "repeatable read" | "serializable";

export interface ScriptRequest {
  sql: string;
  /** Only the statement at this offset. */
  at?: number | undefined;
  parameters: Map<string, Cell>;
  settings?: Settings | undefined;
  /** Those of the open transaction that it continues. */
  settingsInForce?: Settings | undefined;
  isolation?: Isolation | undefined;
  explain?: "plan" | "analyze" | undefined;
  /** Even a read must not go to a replica. */
  primary?: boolean | undefined;
  /** Its writes will wait for a commit. */
  hold?: boolean | undefined;
  /** Statements may name other files on the studio's machine. Never in team mode. */
  mayUseFiles?: boolean | undefined;
  /** Where the schema must stay as it is: makes the error for a script that would change it. */
  refuseSchemaChange?: ((why: string) => Error) | undefined;
}

export interface Budget {
  maxRows: number;
  timeoutMs: number;
  bigTableRows: number;
}

export interface ScriptOutcome {
  results: StatementResult[];
  /** What the tab keeps, unless the transaction is rolled back. */
  settings: Settings;
  servedBy?: ServedBy;
}

/** A script that has been read and judged, but not run. */
export interface PreparedScript {
  /**
   * - `read` runs in a read-only transaction.
   * - `trial` writes only to be measured, and is always undone.
   * - `write` needs a transaction, and `immediate` cannot have one.
   */
  effect: "read" | "trial" | "write" | "immediate";
  /** The stretch of the text that it runs. */
  span: Span;
  /** For all but a read: the first statement that makes it so, and why. */
  cause: (Span & { why: string }) | null;
  /** For an `immediate` script: why it has no transaction, and what it will reach. */
  whyImmediate?: string | undefined;
  /** It changes rows without the transaction that a caller may count on, so even a script is asked. */
  mayLandInPart?: boolean | undefined;
  /** What its own BEGIN, and its own last statement, ask for. */
  isolation: Isolation | undefined;
  ending: "commit" | "rollback" | undefined;
  /** Its first statement is BEGIN. */
  begins: boolean;
  /** It has BEGIN, COMMIT or ROLLBACK. */
  controlsTransaction: boolean;
  /** Runs a `read` or an `immediate` script. */
  run(budget: Budget, signal: AbortSignal | undefined): Promise<ScriptOutcome>;
  /**
   * All or nothing: after a failure, the transaction is as it was before, or has ended where the
   * server has no savepoints. It goes with `Console.begin`.
   */
  runIn?(
    transaction: OpenTransaction,
    budget: Budget,
    signal: AbortSignal | undefined,
  ): Promise<ScriptOutcome>;
}

/** It holds a connection until it ends. */
export interface OpenTransaction {
  /** False once it has ended, also by a deadlock or a lost connection. */
  isOpen(): boolean;
  /** Where the server ends a transaction at a certain age, however busy it is. */
  timeLeftMs?(): number;
  /** A counter that grows by each row written, also through triggers and functions. */
  countWrites?(): Promise<number>;
  /** Runs now what would otherwise run during the commit. */
  settle?(): Promise<void>;
  /** Gives what the server said meanwhile, as from a deferred trigger. */
  commit(): Promise<Notice[]>;
  rollBack(): Promise<void>;
}

/** What a script touches, where one connection can reach all of a server's databases. */
export interface Reach {
  /** Those other than the URL's own. */
  databases: {
    name: string;
    writes: boolean;
    /** The URL is for another database, or this one is the server's own. */
    isOutside: boolean;
  }[];
  /** Its collections and stages, without the escapes that its text may spell them with. */
  names: string[];
}

/** Queries for the rows that one statement is about to write. */
export interface ChangeProbe {
  table: { schema: string | undefined; table: string };
  /** It takes the statement's own parameters. */
  query: string;
  deletes: boolean;
  /** Set if `query` gives new rows: the columns that they go into, where the statement names them. */
  insertsInto?: string[];
  /** A query for one of the rows, once the statement has run. */
  lookUp?(key: [string, Cell][]): Pick<ScriptRequest, "sql" | "parameters">;
}

export interface Console {
  /**
   * Undefined for a statement whose text does not tell which rows it writes. `columns` is for a
   * login that may read only some of the table's.
   */
  probeOf?(statement: string, limit: number, columns?: string[]): ChangeProbe | undefined;
  /** It runs none of the script. Absent where a connection stays in its database. */
  reachOf?(request: ScriptRequest): Reach | Promise<Reach>;
  analyze(sql: string, options: AnalysisOptions, signal?: AbortSignal): Promise<Analysis>;
  /**
   * `readOnly` says that a write will be refused, so that it is looked for with the reader's own
   * rights.
   */
  prepare(request: ScriptRequest, readOnly: boolean, signal?: AbortSignal): Promise<PreparedScript>;
  /** Absent where the console has no transactions. */
  begin?(
    isolation: Isolation,
    idleTimeoutMs: number,
    signal?: AbortSignal,
  ): Promise<OpenTransaction>;
}
