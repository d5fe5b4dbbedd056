import type { Blocker } from "./blockers";
import type { Choice } from "./found-in";
import type { Phrase } from "./phrases";

/** Every error code, with the HTTP status it answers. Scripts rely on these names. */
export const STATUS_BY_CODE = {
  invalid_input: 400,
  invalid_config: 400,
  invalid_url: 400,
  invalid_cursor: 400,
  usage: 400,
  unauthorized: 401,
  forbidden: 403,
  read_only: 403,
  approval_required: 403,
  missing_privilege: 403,
  not_found: 404,
  no_migrations: 404,
  conflict: 409,
  ambiguous_row: 409,
  lock_timeout: 409,
  retry_transaction: 409,
  transaction_ended: 409,
  plan_changed: 409,
  migration_blocked: 409,
  migration_locked: 409,
  schema_conflict: 409,
  rename_question: 409,
  too_large: 413,
  not_editable: 422,
  invalid_value: 422,
  constraint_violation: 422,
  query_failed: 422,
  invalid_migrations: 422,
  migration_failed: 422,
  direct_url_needed: 422,
  invalid_file: 422,
  ambiguous_file: 422,
  unsupported: 422,
  unsupported_tool: 422,
  tool_missing: 422,
  tool_failed: 422,
  scratch_failed: 422,
  confirmation_required: 428,
  rate_limited: 429,
  cancelled: 499,
  internal: 500,
  port_unavailable: 500,
  embedded_failed: 500,
  commit_unknown: 502,
  connection_refused: 503,
  host_not_found: 503,
  connect_timeout: 503,
  connection_lost: 503,
  password_rejected: 503,
  access_denied: 503,
  tls_failed: 503,
  no_such_database: 503,
  too_many_clients: 503,
  pool_timeout: 503,
  server_starting: 503,
  state_unavailable: 503,
  audit_failed: 503,
  replica_lost: 503,
  statement_timeout: 504,
} as const;

export type ErrorCode = keyof typeof STATUS_BY_CODE;

/** Facts that let the grid put an error on the right row and cell. */
export interface ErrorDetails {
  /** How many migrations are pending, where there is nothing to approve. */
  pending?: number;
  /** The databases to choose from. */
  offers?: Choice[];
  /** Index into the submitted changes. */
  change?: number;
  columns?: string[];
  /** On a conflict: what the database holds now, or null when the row is gone. */
  current?: [column: string, value: string | null][] | null;
  /** Without a transaction: how many changes were stored before the one that failed. */
  applied?: number;
  /** In a migration that stopped part-way: how many of its statements are known to be committed. */
  landed?: number;
  /** The line of its file at which each of those statements starts. */
  landedLines?: number[];
  sql?: string;
  /**
   * In the console: where in the script, what the server said before, and the transaction if it is
   * still open.
   */
  span?: { from: number; to: number };
  notices?: { severity: string; message: string }[];
  transaction?: string;
  /** In an import: where in the file. */
  line?: number;
  value?: string | null;
  /** What would settle an ambiguous file. */
  choice?: { option: string; answers: { value: string; label: string }[] };
  /** After a lock timeout: who held the lock. `why` is `reason`, then a line for each of them. */
  blockers?: Blocker[];
  reason?: string;
  /** What an apply would have to allow. */
  kinds?: string[];
  /** The migration tool that a project or a ledger belongs to. */
  tool?: string;
  /** Dropped things that may have been renamed instead. */
  questions?: { from: string; candidates: string[] }[];
}

export interface ErrorBody {
  code: ErrorCode;
  message: string;
  why: string;
  fix: string;
  /** The fix, with the options that it mentions as data. Absent when it mentions none. */
  fixPhrase?: Phrase;
  details?: ErrorDetails;
}
