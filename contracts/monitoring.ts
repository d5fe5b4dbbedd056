import type { HeldConnection, ShapeReport } from "../instrument/report";
import type {
  ConnectionGroup,
  PoolerPool,
  PoolReading,
  ServerCounter,
  ServerReading,
  SessionInfo,
  StatementTotals,
  Unavailable,
} from "./activity";
import type { ErrorBody } from "./errors";
import type { ReplicaStatus } from "./read-replicas";

/** A database's vital signs, which every page hears of. */
export interface Sample {
  /** Milliseconds since the epoch. */
  at: number;
  pool: PoolReading;
  /** Null when the server did not answer; `error` then says why. */
  server: ServerReading | null;
  error: ErrorBody | null;
  /** The total of the applications' pools. Null when none reports. */
  application: PoolReading | null;
  /** What is diagnosed or alerting, the worst first. */
  troubles: { severity: Severity; title: string; effects?: string[] }[];
  /** As in `MonitorState`. */
  caveats?: Caveat[];
}

export type Severity = "warn" | "fail";

/** Figures by name. One that was not measured is left out. */
export type Values = Record<string, number | undefined>;

export type Source = "replicas" | "application" | "pooler" | "server" | "studio";

/**
 * One moment of the timeline. A source that did not answer is left out, and so is a gap in its
 * charts.
 */
export type Point = { at: number } & Partial<Record<Source, Values>>;

export type PoolLevel = "busy" | "idle" | "waiting";

export interface InstanceState extends PoolReading {
  id: string;
  application: string;
  instance: string;
  via: "push" | "scrape";
  /**
   * Set when it has stopped reporting. Its figures are then its last, and count towards no total.
   */
  silentSeconds: number | null;
  /** The levels that its metrics do not tell. They are given as 0, which then means nothing. */
  unknown?: PoolLevel[];
  /** Over the last seconds. */
  recent: Values;
  /** Null when its metrics do not tell. */
  held: HeldConnection[] | null;
}

export type DiagnosisKind =
  | "unreachable"
  | "pooler-unreachable"
  | "lock-queue"
  | "idle-in-transaction"
  | "leak"
  | "slow-queries"
  | "pool-too-small"
  | "pool-full"
  | "pooler-full"
  | "pooler-clients-full"
  | "pooler-stalled"
  | "server-full"
  | "errors"
  | "replication"
  | "over-committed";

/** A symptom that a diagnosis explains. */
export interface Effect {
  kind: DiagnosisKind;
  title: string;
  /** It holds no statement's text. */
  summary: string;
}

/** A part of the picture that is missing, or a sign too faint to diagnose. It rules out "all well". */
export interface Caveat extends Unavailable {
  kind: "sessions" | "server" | "pooler" | "application" | "errors" | "queue" | "recovering";
  title: string;
}

/** A cause. What follows from it is among its effects, and is no diagnosis of its own. */
export interface Diagnosis {
  /** The same for as long as the fault lasts. No two diagnoses of a moment share one. */
  key: string;
  kind: DiagnosisKind;
  severity: Severity;
  title: string;
  /** One sentence, with no statement's text in it: it also goes to the webhook. */
  summary: string;
  evidence: string[];
  fix: string;
  /** Text that belongs in a fixed-width font. */
  exhibits: { label: string; text: string; isSql: boolean }[];
  /** The session to stop. */
  culprit?: SessionInfo;
  effects: Effect[];
}

export interface Alert {
  id: string;
  database: string;
  /** `saturation`, `wait-time`, `unreachable`, `errors`, `locks`, or `check:` and a health check's id. */
  rule: string;
  title: string;
  summary: string;
  /** The key of the diagnosis that explains it. */
  cause?: string;
  /** What else follows from that cause. */
  effects?: Effect[];
  /** When the fault began. */
  since: number;
  resolvedAt: number | null;
  /** The record of what happened, and the address of its page. */
  incidentId?: string | undefined;
  incidentUrl?: string | undefined;
  /** Of the last notice. Null without a webhook. */
  delivery: { state: "sending" | "sent" | "failed"; problem: string | null } | null;
}

/** All that the monitoring screen shows of the present. */
export interface MonitorState {
  point: Point;
  instances: InstanceState[];
  scrapeErrors: ErrorBody[];
  /**
   * What the applications leave out of their reports. Absent while a replica of an older release
   * leads.
   */
  reportWarnings?: ErrorBody[];
  /** Null when no pooler is configured. */
  pooler: { pools: PoolerPool[]; error: ErrorBody | null } | null;
  /** Absent without `replicaUrls`. */
  readReplicas?: ReplicaStatus[] | undefined;
  groups: ConnectionGroup[];
  /** The totals that the server has given so far, and so the charts that can be drawn. */
  counters: ServerCounter[];
  /** Why the server's connections are not counted. */
  limited: Unavailable | null;
  /** As in `ServerDetails`. */
  replicationNote?: string | undefined;
  /** The root cause first, and then the faults that have nothing to do with it. */
  diagnoses: Diagnosis[];
  /** Absent while a replica of an older release leads. */
  caveats?: Caveat[];
  /** Those that fire. */
  alerts: Alert[];
}

/** A migration on the timeline. */
export interface Mark {
  at: number;
  id: string;
  failed: boolean;
}

export interface QueryShape extends Omit<ShapeReport, "latency"> {
  application: string;
  p50Ms: number;
  p95Ms: number;
  p99Ms: number;
}

export interface TopStatements {
  /** Set when there are no statistics at all. */
  unavailable: Unavailable | null;
  /** Set when some are hidden from the studio's role. */
  limited: Unavailable | null;
  /**
   * When the figures begin: later than the window does, if the studio has not watched for that
   * long. Null for all that the server has.
   */
  since: number | null;
  /** `share` is of all statements' time. */
  statements: (StatementTotals & { query: string; share: number })[];
}
