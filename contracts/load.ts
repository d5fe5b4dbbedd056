import type { Unavailable } from "./activity";

/** A band of a load chart. `load` is its mean number of active sessions, and `share` is of all. */
export interface LoadPart {
  key: string;
  load: number;
  share: number;
}

export interface LoadStatement extends LoadPart {
  query: string | null;
  statementId: string | null;
  /** What it waited for most. */
  wait: string;
}

/** Mean active sessions by `LoadPart.key`. Parts that are not listed add up under "other". */
export interface LoadPoint {
  at: number;
  waits: Record<string, number>;
  statements: Record<string, number>;
}

export interface Load {
  stepMs: number;
  /** Steps without a sample are left out. */
  points: LoadPoint[];
  /** The largest first. A wait's key is its name. */
  waits: LoadPart[];
  statements: LoadStatement[];
  limited: Unavailable | null;
}
