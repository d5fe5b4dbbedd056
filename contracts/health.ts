import type { Unavailable } from "./activity";
import type { Severity } from "./monitoring";
import type { Settings } from "./settings";

export interface Finding {
  severity: Severity;
  object: string;
  /** The evidence. It holds no statement's text, since it may go to the webhook. */
  message: string;
  /**
   * In the database's language, or in the migrations group a shell command. It is never run for
   * you.
   */
  fix: string;
  query?: string | undefined;
  /** The id of the statement that it is about, which has a page. */
  statement?: string | undefined;
  /** The name of an index that is suggested for that statement, and can be drafted as a migration. */
  index?: string | undefined;
}

export interface Outcome {
  findings: Finding[];
  /** What was measured, or what is true when nothing is found. */
  summary: string;
  /**
   * What the check could not look at. Without findings, that makes it `skipped` rather than `ok`.
   */
  unseen?: Unavailable | null | undefined;
}

/** What starts a comment in a fix. */
export const COMMENT_MARKS = { sql: "--", shell: "//" };

export type CheckGroup =
  "connections" | "schema" | "maintenance" | "performance" | "server" | "migrations";

export interface CheckInfo {
  id: string;
  title: string;
  group: CheckGroup;
  /** It takes seconds, so pages ask for it apart and the sampler leaves it out. */
  slow?: boolean;
}

export interface HealthCheck extends CheckInfo {
  run(limits: Settings["health"]): Promise<Outcome>;
}

export interface CheckResult extends CheckInfo {
  status: "ok" | Severity | "skipped";
  summary: string;
  /** The worst first. For a skipped check, the one thing that would let it run. */
  findings: Finding[];
  /** Set when it was skipped because of an error, and not for lack of anything to check. */
  couldNotRun?: true;
  /** Findings beyond those listed. */
  omitted: number;
  /** Milliseconds since the epoch. */
  at: number;
}
