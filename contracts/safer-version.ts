export interface FileChange {
  /** From the project's root. */
  path: string;
  /** Null for a new file. */
  before: string | null;
  after: string;
}

/** What rehearsing both versions showed. They ended at the same schema in any case. */
export interface Proof {
  /** They were run on a copy of the rows, and ended with the same ones. */
  comparedRows: boolean;
  /** Tables that could not be copied, and so are not covered. */
  missing: string[];
  /** What differs between any two runs of the original, as `now()` does, and was not compared. */
  varying: string[];
}

/** A pending migration with its blocking steps replaced. Nothing is written until it is used. */
export interface SaferVersion {
  id: string;
  migration: string;
  files: FileChange[];
  proof: Proof;
  notes: string[];
}
