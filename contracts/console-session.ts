import type { Analysis, Isolation, Lint, Notice, SettingList, StatementResult } from "./console";
import type { LintSeverity } from "./define-config";
import type { ErrorBody } from "./errors";
import type { ServedBy } from "./read-replicas";

export interface SavedQuery {
  name: string;
  sql: string;
  /** Of the file as it was read. Saving over it, or deleting it, must give this back. */
  version: string;
  /** In team mode: the database that it was saved from, with which it is hidden. */
  database?: string | undefined;
  /** Set when the file cannot be read. */
  error?: ErrorBody;
}

export interface LintReport extends Omit<Analysis, "lints"> {
  lints: (Lint & { severity: Exclude<LintSeverity, "off"> })[];
}

/** A transaction that waits for Commit or Roll back. */
export interface PendingTransaction {
  id: string;
  isolation: Isolation;
  /** The rows that its statements have changed so far. */
  affected: number;
  /** A result has warned that `affected` is not the whole truth. */
  hasUncounted: boolean;
  /** How long it may now be left alone before it is rolled back. */
  idleTimeoutMs: number;
}

export interface QueryOutcome {
  results: StatementResult[];
  /** What became of its writes. `open` ones wait in `transaction`. */
  writes: "none" | "open" | "committed" | "rolled-back";
  transaction: PendingTransaction | null;
  /** To send with the next run. While `writes` is `open`, they depend on a commit. */
  settings: SettingList;
  /** What the server said during the commit, if anything. */
  notices?: Notice[];
  /** For a read outside a transaction. Everything else runs on the primary. */
  servedBy?: ServedBy;
}

export interface QueryStore {
  list(): Promise<SavedQuery[]>;
  /**
   * `sql` of null deletes it. Somebody's edit in another tab or an editor is never overwritten
   * unseen.
   */
  write(
    name: string,
    sql: string | null,
    version: string | undefined,
    database?: string,
  ): Promise<SavedQuery | null>;
}
