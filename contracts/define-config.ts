export interface PoolConfig {
  /** Most connections the studio opens for browsing and editing. Default 5. */
  max?: number;
  /** How long a request waits for a free connection. Default 10,000. */
  acquireTimeoutMs?: number;
  /** How long opening a connection may take. Default 5,000. */
  connectTimeoutMs?: number;
  /**
   * How long a statement may run. Migrations and exact counts have their own limits. Default
   * 30,000.
   */
  statementTimeoutMs?: number;
  /** How long an unused connection stays open. Default 30,000. */
  idleTimeoutMs?: number;
}

export interface ScrapeTarget {
  /** Answers Prometheus text or JSON, as `$metrics.handler`, OpenTelemetry or Prisma 4 to 6 do. */
  url: string;
  /** Sent as a bearer token. */
  token?: string | undefined;
  /** Default: what the endpoint calls itself, or else "app". */
  application?: string;
  /** For an endpoint that does not say, as Prisma's does not. */
  poolSize?: number;
}

export interface SshConfig {
  host: string;
  /** Default 22. */
  port?: number | undefined;
  /** Default: the user that the studio runs as. */
  user?: string | undefined;
  /** Relative to the config file. Without a key, the SSH agent is asked. */
  privateKeyFile?: string | undefined;
  /** The key itself, in place of its file. */
  privateKey?: string | undefined;
  passphrase?: string | undefined;
  /** Default: ~/.ssh/known_hosts. */
  knownHostsFile?: string | undefined;
  /** Lines of a known_hosts file, in place of the file. */
  knownHosts?: string | undefined;
}

/** Is told where the connection leads, as its URL says, also through a tunnel. */
export type PasswordFunction = (login: {
  host: string;
  port: number;
  user: string;
}) => string | Promise<string>;

export interface DatabaseConfig {
  /** May be given as `process.env.X`; an unset variable is reported at start. */
  url: string | undefined;
  /** The SSH server to connect through. The URLs then name hosts as that server sees them. */
  ssh?: SshConfig | undefined;
  /** Gives a fresh password for each new connection. Not for MongoDB or SQLite. */
  password?: PasswordFunction | undefined;
  /** A URL that bypasses a transaction pooler. Migrations use it. */
  directUrl?: string | undefined;
  /**
   * A role that can only read. Every read of a viewer uses it, as does the console of a read-only
   * database.
   */
  readOnlyUrl?: string | undefined;
  /** Columns as "schema.table.column", hidden from everyone but admins. */
  masked?: string[];
  /** A login that cannot read the masked columns. It runs the queries that non-admins write. */
  maskedUrl?: string | undefined;
  /** Record the grid's reads in the audit log, beside those of the console and of exports. */
  auditReads?: boolean;
  /** PgBouncer's admin console: the database `pgbouncer`, as one of its stats_users. */
  poolerUrl?: string | undefined;
  /** Standbys that take exports, exact counts and read-only queries while they are fresh enough. */
  replicaUrls?: (string | undefined)[];
  /** How far behind the primary a replica may be, and still be read. Default 10,000. */
  maxReplicaLagMs?: number;
  /** Applications' metrics endpoints, read once a second. */
  scrape?: ScrapeTarget[];
  /** MongoDB: the collections to offer when the user may not list them. */
  collections?: string[];
  migrations?: {
    /** This database's own folder, in place of the project's. Relative to the config file. */
    dir?: string;
  };
  alerts?: {
    /** Where this database's alerts and requests are announced, in place of the project's webhook. */
    webhookUrl?: string | undefined;
  };
  /** The ref that this database follows: the default target of its migrations. */
  ref?: string;
  /** Refuse every write. */
  readOnly?: boolean;
  /** Ask for the database's name before every write. */
  protected?: boolean;
  /**
   * In team mode, on a protected database: a change of more rows than this needs a second person's
   * approval.
   */
  approveAboveRows?: number;
  /** As `migrations.rehearseWithData`, for this database alone. */
  rehearseWithData?: boolean;
  pool?: PoolConfig;
}

export interface MigrationsConfig {
  /** Relative to the config file. Found by convention when left out. */
  dir?: string;
  /**
   * Tables, files in the migrations folder, and names of other migration tools that the studio
   * should pass over.
   */
  ignore?: string[];
  /** How long a statement waits for a table lock before it steps back. Default 2,000. */
  lockTimeoutMs?: number;
  /** How often it then tries again. Default 5. */
  lockRetries?: number;
  /** How long each of a plan review's checks of the real data may run. Default 10,000. */
  checkTimeoutMs?: number;
  /**
   * Whether a plan review copies rows to the scratch database when its caller does not say. By
   * default it does so only for an unprotected database on this machine.
   */
  rehearseWithData?: boolean;
  /** The most that a rehearsal copies, for all tables together. Default 268,435,456 (256 MB). */
  rehearsalMaxBytes?: number;
  /** How long a rehearsal with data may take. Default 120,000. */
  rehearsalTimeoutMs?: number;
}

export interface ProxyConfig {
  /** The connections that one database's HTTP requests share. Default 10. */
  poolSize?: number;
  /** How long a request waits for one of them. Default 30,000. */
  waitMs?: number;
  /** How long a statement that came over HTTP may run. Default 60,000. */
  statementTimeoutMs?: number;
  /** A transaction that is left alone for this long is rolled back. Default 30,000. */
  idleTransactionMs?: number;
  /** The most WebSocket sessions, each of which holds a connection. Default 50. */
  maxSockets?: number;
}

export interface MonitoringConfig {
  /**
   * Sample for as long as the studio runs. When false, only while a page is open and five minutes
   * after. Default true.
   */
  continuous?: boolean;
}

export interface AlertsConfig {
  /**
   * Gets a Slack-compatible message when an alert fires or recovers. Default: STUDIO_ALERT_WEBHOOK.
   */
  webhookUrl?: string | undefined;
  /** How long a fault lasts before its alert fires. Default 30,000. */
  forMs?: number;
  /** How long it must be gone before the alert recovers. Default 60,000. */
  recoverMs?: number;
  /** The wait for a connection that counts as a fault. Default 500. */
  waitMs?: number;
}

export interface HealthConfig {
  /** The ids of checks to leave out. */
  ignore?: string[];
  /** How often a running studio repeats the checks. Default 300,000. */
  intervalMs?: number;
  /** Default 60,000. */
  longQueryMs?: number;
  /** Default 30,000. */
  idleTransactionMs?: number;
  /** How long a statement may wait for a lock. Default 5,000. */
  blockedMs?: number;
  /** The mean time that makes a statement slow. Default 1,000. */
  slowStatementMs?: number;
  /** Default 30,000. */
  replicationLagMs?: number;
}

export type LintRule =
  "no-where" | "no-limit" | "select-star" | "unindexed-predicate" | "read-only-write";

/** An `error` asks before the statement runs. */
export type LintSeverity = "off" | "info" | "warn" | "error";

export interface ConsoleConfig {
  /** The most rows that one statement returns. Default 5,000. */
  maxRows?: number;
  /** How long a run may take. Default 30,000. */
  timeoutMs?: number;
  /** How long a write waits for Commit before it is rolled back. Default 60,000. */
  idleTimeoutMs?: number;
  /** From this size a table is big, to the lints and to Explain. Default 100,000. */
  bigTableRows?: number;
  lints?: Partial<Record<LintRule, LintSeverity>>;
}

export interface StudioConfig {
  /** Databases by name. When left out, DATABASE_URL is used. */
  databases?: Record<string, DatabaseConfig>;
  migrations?: MigrationsConfig;
  console?: ConsoleConfig;
  monitoring?: MonitoringConfig;
  proxy?: ProxyConfig;
  alerts?: AlertsConfig;
  health?: HealthConfig;
}

/** Gives `studio.config.ts` its types. The studio validates the result when it starts. */
export function defineConfig(config: StudioConfig): StudioConfig {
  return config;
}
