import type { HeldConnection } from "../instrument/report";
import type { ServerCounter, SessionInfo, Unavailable } from "./activity";
import type { ErrorBody } from "./errors";
import type { Load } from "./load";
import type { Diagnosis, Point, Severity } from "./monitoring";

/** Times are in milliseconds since the epoch. */
export interface IncidentSummary {
  id: string;
  /** A diagnosis's kind, or `alert:` and an alert's rule. */
  kind: string;
  /** Tells it from another of its kind at the same time, as `Diagnosis.key` does. */
  key: string;
  title: string;
  /** One sentence, with no statement's text in it. */
  summary: string;
  severity: Severity;
  startedAt: number;
  /** Null while it lasts. */
  endedAt: number | null;
  lastSeenAt: number;
  /** The studio stopped watching before it was over, so it may have lasted past `endedAt`. */
  interrupted: boolean;
}

export interface IncidentMigration {
  id: string;
  at: number;
  state: "applied" | "running" | "failed" | "rolled-back";
  by: string | null;
  /** Set when the ledger keeps no times. The migration then ran between this and `at`. */
  notBefore?: number | undefined;
}

export interface HeldByApplication extends HeldConnection {
  application: string;
  instance: string;
}

/** How things stood at an incident's worst moment. */
export interface Snapshot {
  capturedAt: number;
  diagnoses: Diagnosis[];
  /** Why the database did not answer. */
  error: ErrorBody | null;
  /** Their `blockedBy` makes up the lock tree. */
  sessions: SessionInfo[];
  /** Why sessions, or the holders of locks, may be missing. */
  unseen: Unavailable[];
  held: HeldByApplication[];
}

export interface Evidence extends Snapshot {
  /** Null while the ledger could not be read. The newest is last. */
  migrations: IncidentMigration[] | null;
  timeline: { from: number; to: number; stepMs: number; points: Point[] };
  counters: ServerCounter[];
  load: Load;
}

export interface Incident extends IncidentSummary, Evidence {
  database: string;
}

export interface IncidentList {
  /** The newest first. */
  incidents: IncidentSummary[];
  /** Set when records cannot be stored or read. */
  problem: ErrorBody | null;
}
