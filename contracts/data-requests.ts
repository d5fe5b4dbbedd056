import type { RequestEvent } from "./approvals";
import type { Isolation, SettingList } from "./console";
import type { Cell, ChangeInput, Row, TableName } from "./tables";

/**
 * - `running` stays if the studio stopped meanwhile, so its outcome is then unknown.
 * - `outgrown` was rolled back, because it changed more rows than were approved.
 */
export type DataRequestState =
  "open" | "approved" | "rejected" | "withdrawn" | "running" | "applied" | "outgrown" | "unknown";

/** One run of the console. */
export interface ScriptRun {
  sql: string;
  parameters: [string, Cell][];
}

/** What is to run. An import's file is not kept: its digest stands for it. */
export type DataChange =
  | { kind: "script"; runs: ScriptRun[]; settings: SettingList; isolation: Isolation }
  | ({ kind: "rows"; changes: ChangeInput[] } & TableName)
  | ({ kind: "import"; file: string; digest: string } & TableName);

export interface RowTally {
  /** With those that triggers and foreign keys change, where the database counts them. */
  rows: number;
  /** Foreign keys may change more, which could not be counted. */
  mayBeMore: boolean;
}

/** A null `before` is a new row, and a null `after` a deleted one. Absent means unknown. */
export interface RowSample {
  before?: Row | null;
  after?: Row | null;
}

export interface TableSample {
  table: string;
  columns: string[];
  rows: RowSample[];
}

/** What the approver sees. It holds values. */
export interface DataPreview {
  statements: string[];
  parameters: [string, Cell][];
  samples: TableSample[];
  notes: string[];
}

export interface DataRequestSummary extends RowTally {
  id: number;
  database: string;
  title: string;
  author: string;
  createdAt: string;
  state: DataRequestState;
  kind: DataChange["kind"];
  /** The most rows that its approval allows. */
  maxRows: number | null;
}

export interface StoredDataRequest extends DataRequestSummary {
  change: DataChange;
  preview: DataPreview;
  /** Its author could see every value then. */
  isUnmasked: boolean;
  events: RequestEvent[];
}

export interface DataRequestView extends DataRequestSummary {
  url: string;
  events: RequestEvent[];
  /** Null for someone who may not see other people's statements. */
  preview: DataPreview | null;
  /** For an import: the table into which its author must import the same file again. */
  importInto?: TableName;
}

export interface DataRequestMove {
  from: DataRequestState[];
  to: DataRequestState;
  maxRows?: number;
}

export interface DataRequestStore {
  create(
    request: Omit<StoredDataRequest, "id" | "createdAt" | "state" | "maxRows" | "events" | "kind">,
    description: string,
  ): Promise<number>;
  get(database: string, id: number): Promise<StoredDataRequest | undefined>;
  /** The newest first. */
  list(database: string): Promise<DataRequestSummary[]>;
  /** False, and nothing changes, if the state is no longer one of `move.from`. */
  update(
    id: number,
    event: Omit<RequestEvent, "id" | "at"> | undefined,
    move?: DataRequestMove,
  ): Promise<boolean>;
}
