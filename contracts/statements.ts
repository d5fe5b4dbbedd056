// One of the statements that a server keeps totals for: its trend, its plan and its missing indexes.

import type { StatementTotals, Unavailable } from "./activity";
import type { QueryPlan } from "./console";
import type { TableName } from "./tables";

export interface TrendStep extends Omit<StatementTotals, "id"> {
  /** Milliseconds since the epoch. */
  from: number;
  to: number;
}

export interface StatementReport {
  id: string;
  /** Null for a caller who may not see it. */
  query: string | null;
  /** Since the server last reset them. Null if it has forgotten the statement. */
  totals: Omit<StatementTotals, "id"> | null;
  /** Oldest first. A step in which the statement's figures were not kept is left out. */
  trend: TrendStep[];
}

export interface StatementPlan {
  plan: QueryPlan | null;
  /** What kind of plan it is, or why there is none. */
  note: string;
}

export interface SqlPair {
  up: string;
  down: string;
}

export interface IndexSuggestion extends TableName {
  name: string;
  /** `call` is a function that the index applies to the column, such as `lower`. */
  keys: { column: string; call?: string | undefined }[];
  /** The planner's cost for the statement, now and with all the indexes that are suggested for it. */
  costBefore: number;
  costAfter: number;
  /** The other indexes that `costAfter` counts on. */
  togetherWith: string[];
  /** Builds it without blocking writes, outside a transaction. Null where the table allows no such build. */
  concurrently: SqlPair | null;
  inTransaction: SqlPair;
}

export interface IndexAdvice {
  /** By statement id. */
  suggestions: (IndexSuggestion & { statement: string })[];
  /** Where the indexes were tried. Null if none was worth trying. */
  triedWith: "hypopg" | "scratch" | null;
  /** What could not be looked at. */
  unseen: Unavailable | null;
}

/** It never runs a statement. */
export interface StatementAdvisor {
  plan(id: string, bigTableRows: number): Promise<StatementPlan>;
  /** Absent where the engine cannot plan with an index that does not exist. */
  adviseIndexes?(ids: string[]): Promise<IndexAdvice>;
}

export interface IndexDraft {
  /** Null when nothing was written. `note` then says what to do. */
  id: string | null;
  file: string | null;
  sql: string;
  note: string;
}
