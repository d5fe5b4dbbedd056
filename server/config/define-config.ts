export interface PoolConfig {
  /** Most connections the studio opens for browsing and editing. Default 5. */
  max?: number;
  /** How long a request waits for a free connection. Default 10,000. */
  acquireTimeoutMs?: number;
  /** How long opening a connection may take. Default 5,000. */
  connectTimeoutMs?: number;
  /** How long a statement may run. Migrations and exact counts have their own limits. Default 30,000. */
  statementTimeoutMs?: number;
  /** How long an unused connection stays open. Default 30,000. */
  idleTimeoutMs?: number;
}

export interface DatabaseConfig {
  /** May be given as `process.env.X`; an unset variable is reported at start. */
  url: string | undefined;
  /** A URL that bypasses a transaction pooler. Migrations use it. */
  directUrl?: string | undefined;
  /** The ref that this database follows: the default target of its migrations. */
  ref?: string;
  /** Refuse every write. */
  readOnly?: boolean;
  /** Ask for the database's name before every write. */
  protected?: boolean;
  pool?: PoolConfig;
}

export interface MigrationsConfig {
  /** Relative to the config file. Found by convention when left out. */
  dir?: string;
  /** How long a statement waits for a table lock before it steps back. Default 2,000. */
  lockTimeoutMs?: number;
  /** How often it then tries again. Default 5. */
  lockRetries?: number;
  /** How long each of a plan review's checks of the real data may run. Default 10,000. */
  checkTimeoutMs?: number;
}

export interface StudioConfig {
  /** Databases by name. When left out, DATABASE_URL is used. */
  databases?: Record<string, DatabaseConfig>;
  migrations?: MigrationsConfig;
}

/** Gives `studio.config.ts` its types. The studio validates the result when it starts. */
export function defineConfig(config: StudioConfig): StudioConfig {
  return config;
}
