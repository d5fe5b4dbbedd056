import type { Cell, Change, TableName } from "./tables";

export interface Intent {
  /** Such as "rows.change". The part before the dot is its group. */
  action: string;
  database?: string | undefined;
  details?: object | undefined;
}

export interface Outcome {
  /** `unknown` is a write that got no answer. */
  status: "done" | "failed" | "refused" | "unknown";
  details?: object | undefined;
}

export interface AuditEntry {
  id: string;
  /** ISO 8601. */
  at: string;
  actor: string;
  action: string;
  database: string | null;
  /** It went round an approval. */
  override: boolean;
  details: object;
  /** Null while it runs, or if the studio died before it ended. */
  outcome: { at: string; status: Outcome["status"]; details: object } | null;
}

export interface AuditSearch {
  id?: string | undefined;
  /** Anywhere in the actor, the action or the details. */
  text?: string | undefined;
  actor?: string | undefined;
  /** An action, or a group of them. */
  action?: string | undefined;
  database?: string | undefined;
  status?: Outcome["status"] | "override" | undefined;
  from?: Date | undefined;
  to?: Date | undefined;
}

/** It can be added to and read, and nothing else. */
export interface AuditLog {
  append(entry: Omit<AuditEntry, "outcome">): Promise<void>;
  conclude(id: string, outcome: NonNullable<AuditEntry["outcome"]>): Promise<void>;
  /**
   * The newest first. With `before`, from the entry after that one. `warn` hears of what it passed
   * and could not read.
   */
  search(
    search: AuditSearch,
    before?: string,
    warn?: (warning: string) => void,
  ): AsyncIterable<AuditEntry>;
}

export type Cells = Record<string, Cell>;

export interface AuditedChange {
  op: Change["op"];
  key: Cells;
  before: Cells | null;
  after: Cells | null;
  defaults?: string[];
}

/** The changes that take a row edit back, in the order in which they must run. */
export interface Undo extends TableName {
  changes: {
    op: Change["op"];
    key: [string, Cell][];
    values: [string, Cell][];
    expected: [string, Cell][];
  }[];
  /** What they do not take back. */
  warnings: string[];
}
