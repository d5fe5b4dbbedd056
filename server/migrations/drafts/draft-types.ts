import type { IndexSuggestion } from "../../../contracts/statements";
import type { GivenSql } from "./given-sql";

/**
 * For each dropped table or column, by its name: the new name, or null when it really is dropped.
 */
export interface RenameAnswers {
  given: Map<string, string | null>;
  /** Whatever has no answer really is dropped. */
  restAreDrops: boolean;
}

export interface DraftRequest {
  name: string;
  answers: RenameAnswers;
  /** In a history of states: the state to start from. */
  from?: string | undefined;
  /** The migration creates this index and nothing else, whatever the declared schema says. */
  index?: IndexSuggestion | undefined;
  /** The migration is this SQL, whatever the declared schema says. */
  given?: GivenSql | undefined;
  signal?: AbortSignal | undefined;
}

export interface Draft {
  /** Null when the migrations already produce the declared schema, and nothing was written. */
  id: string | null;
  file: string | null;
  sql: string;
  /** The file that undoes it, where that is one of its own. */
  down?: { file: string; sql: string };
  note?: string;
}

export const NOTHING_TO_DRAFT: Draft = { id: null, file: null, sql: "" };
