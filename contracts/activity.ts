import type { Metrics } from "../instrument/report";

/** `busy` and `waiting` are the peaks since the last reading, so a 5 ms query still shows. */
export interface PoolReading {
  busy: number;
  idle: number;
  waiting: number;
  max: number;
}

export interface ConnectionCounts {
  active: number;
  idle: number;
  idleInTransaction: number;
  /** Other roles' connections, whose state this role may not see. */
  hidden: number;
}

/** Client connections of the whole server, since they all count against its limit. */
export interface ServerConnections extends ConnectionCounts {
  /** Of them all, those to this database. Null where a connection belongs to none. */
  here: number | null;
  max: number;
}

/** Of a database that is a file. */
export interface FileReading {
  bytes: number;
  /** Null unless it is in WAL mode. */
  walBytes: number | null;
  /** Milliseconds since the epoch. */
  writtenAt: number;
}

export interface Ping {
  version: string;
  latencyMs: number;
  file?: FileReading | undefined;
}

/** The counts are all null when the server answers but will not give them. */
export type ServerReading = (ServerConnections | Record<keyof ServerConnections, null>) & Ping;

export interface ConnectionGroup extends ConnectionCounts {
  database: string;
  user: string;
  application: string;
}

export type ServerCounter =
  | ("commits" | "rollbacks" | "deadlocks" | "cacheHits" | "diskReads" | "tempFiles" | "tempBytes")
  | (
      | "finds"
      | "selects"
      | "inserts"
      | "updates"
      | "deletes"
      | "commands"
      | "reads"
      | "readSeconds"
      | "writes"
      | "writeSeconds"
    );

export interface ConnectionLimit {
  /** What it is set on, such as "the role shop". */
  of: string;
  used: number;
  max: number;
}

/** It has the form of a health check's finding. */
export interface ReplicationFault extends Record<"object" | "message" | "fix", string> {
  severity: "fail";
}

/** Sessions that run the same statement, and wait for the same thing. */
export interface ActiveSessions {
  /** The server's name for the wait, or for running. */
  wait: string;
  /** Without its values. Null when the server does not show it. */
  query: string | null;
  /** As in `StatementTotals`, if the server says. */
  statementId: string | null;
  count: number;
}

/** What one database's sessions are doing at one instant. */
export interface LoadSample {
  active: ActiveSessions[];
  /** Set when some sessions may be missing. */
  limited?: Unavailable | undefined;
}

export interface ServerDetails {
  /** Connections of `max` that an application may not use. */
  reserved: number;
  /**
   * Sessions of this database that wait for a lock or sit in a transaction: a reason to look
   * closer.
   */
  stalled: number;
  /** The totals that the server keeps: this database's where it can tell them apart. */
  counters: Partial<Record<ServerCounter, number>>;
  /** Changes when the totals start again. */
  epoch: string;
  /** Of this replica, or of the furthest behind it. Null without replication. */
  replicationLagSeconds: number | null;
  /** Why there is no lag to give, where that may not be for lack of replicas. A few words. */
  replicationNote?: string | undefined;
  /** The names of the replicas that are connected. Undefined where they cannot be listed. */
  replicas?: string[] | undefined;
  /** The links of replication that the server knows to be broken. */
  replicationFaults?: ReplicationFault[] | undefined;
  /** Why this database's sessions cannot all be seen. */
  hiddenSessions?: Unavailable | undefined;
  /** The limits below the server's own that are set on this database, or on a role that uses it. */
  limits?: ConnectionLimit[] | undefined;
  /** The reading itself went through a pooler. */
  isPooled?: boolean | undefined;
  /** Changes when the server restarts. */
  startedAt?: string | undefined;
  /** The largest first. */
  groups: ConnectionGroup[];
  /** This database's active sessions. */
  load?: LoadSample | undefined;
  /** Why the connections are not counted. */
  limited?: Unavailable | undefined;
}

export interface SessionInfo {
  id: string;
  /** With `id`, tells this session from a later one that is given the same number. */
  startedAt: string | null;
  queryStartedAt: string | null;
  user: string | null;
  application: string | null;
  client: string | null;
  state: "active" | "idle" | "idle-in-transaction" | "hidden";
  /** The running statement, or else the last. */
  query: string | null;
  stateSeconds: number | null;
  transactionSeconds: number | null;
  waitEvent: string | null;
  /** The lock that it waits for. */
  lock: { mode: string; object: string | null } | null;
  blockedBy: string[];
  /** How the server runs it, in a few words. */
  plan?: string | undefined;
}

export interface SessionList {
  sessions: SessionInfo[];
  /** Set when some are left out. */
  limited?: Unavailable | undefined;
  /** Set when the server shows that a session waits for a lock, but not always for whom. */
  unnamedHolders?: Unavailable | undefined;
  /** Set when the server lists none. */
  unavailable?: Unavailable | undefined;
}

export interface StopRequest extends Pick<SessionInfo, "id"> {
  how: "cancel" | "terminate";
  startedAt: string;
  /** A cancel is refused when the session has gone on to another statement. */
  queryStartedAt?: string | undefined;
}

/** One of a pooler's limits, and how much of it is taken. */
export interface PoolerLimit {
  /** As in the pooler's config. */
  name: string;
  counts: "clients" | "servers";
  scope: "pool" | "database" | "user" | "pooler";
  used: number;
  max: number;
}

export interface PoolerPool {
  database: string;
  user: string;
  mode: string;
  /** It serves the studio's database. */
  ours: boolean;
  clients: number;
  waiting: number;
  busy: number;
  idle: number;
  max: number;
  longestWaitMs: number;
  /** Of `busy`, those that are still logging in to the server. */
  connecting?: number;
  /** The role that the server sees, where the pooler puts one in place of the client's. */
  serverUser?: string | undefined;
  isPaused?: boolean;
  /** Those that are set, and that it shares with other pools. */
  limits?: PoolerLimit[];
}

export interface StatementTotals {
  id: string;
  calls: number;
  totalMs: number;
  rows: number;
}

/**
 * Why something cannot be measured, and the statements that would let it be. `fix` is empty when
 * none would.
 */
export interface Unavailable {
  why: string;
  fix: string;
}

export interface MonitoringCapabilities {
  /**
   * A session lasts as long as its connection, and names who blocks it. An operation is one running
   * command.
   */
  lists: "session" | "operation";
  /** What the server calls an account. Default: "role". */
  login?: "role" | "user";
  /** A pooler can stand in front of the server. */
  poolers: boolean;
  /** What an administrator runs so that a role sees what other roles are doing. */
  grantToSeeAll?: string;
  /** The server can keep totals by statement. */
  statementStatistics: boolean;
  /** The line that instruments an application's driver. */
  instrumenting: { code: string; note: string };
}

export interface Activity {
  readPool(): PoolReading;
  readPoolMetrics(): Metrics;
  /**
   * Answers also while the pool is full. It fails only when the database cannot be reached. The
   * databases of a server that ask with the same `round`, and the same login, share one reading.
   */
  readServer(round?: number): Promise<ServerReading & { details: ServerDetails }>;
  readSessions(): Promise<SessionList>;
  stopSession(request: StopRequest): Promise<void>;
  /**
   * Applications reach the server through a pooler, so their pools' sizes do not add up against its
   * limit.
   */
  behindPooler: boolean;
  /** Undefined when no pooler's console is configured. */
  readPooler: ((round?: number) => Promise<PoolerPool[]>) | undefined;
  /**
   * Totals since the server last reset them. `limited` is set when other roles' statements are left
   * out.
   */
  readStatements(): Promise<
    { totals: StatementTotals[]; limited: Unavailable | null } | Unavailable
  >;
  /** The texts of statements, without the studio's own. */
  readStatementTexts(ids: string[]): Promise<Map<string, string>>;
  /** What a diagnosis advises against sessions that sit in a transaction. */
  idleTransactionGuard: ((user: string) => string) | undefined;
}
