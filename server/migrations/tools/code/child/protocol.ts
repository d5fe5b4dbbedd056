// What the studio and the child process tell each other. The child's own files are JavaScript,
// since Node runs them as they are.

import type { CodeStep, QueryOrder, SentQuery } from "../../../../../contracts/code-migrations";

export type AdapterName = "knex" | "kysely" | "node-pg-migrate" | "sequelize" | "typeorm";

/** How a project uses its tool. */
export interface ToolSetup {
  adapter: AdapterName;
  root: string;
  /** The folder of the project's copy of the tool. */
  toolFolder: string;
  configFile: string | undefined;
  /** The config's key that holds the settings, such as "development". */
  environment: string | undefined;
  table: string;
  /** Of the ledger. Undefined when the config leaves that to the search path. */
  schema: string | undefined;
  /** The tool's settings, as far as they are plain data. */
  options: Record<string, unknown>;
}

export interface Job extends ToolSetup {
  url: string;
  isScratch: boolean;
}

/** The settings of a node-postgres client. */
export interface ClientSettings {
  host: string;
  port: number;
  database: string;
  user: string;
  password: string;
  ssl?: unknown;
  application_name?: string;
}

// biome-ignore lint/suspicious/noExplicitAny: the project's modules have no types that we know.
export type Foreign = any;

export interface AdapterContext extends Job {
  connection: ClientSettings;
  /** The project's node-postgres. */
  pg: Foreign;
  /** Loads a file of the project, or a package as the tool would find it. */
  load(name: string): Promise<Foreign>;
}

export interface Adapter {
  run(step: CodeStep): Promise<void>;
  /** Has the tool record a migration as applied, without running it. */
  pretend(step: CodeStep): Promise<void>;
}

export type ToChild =
  { kind: "run"; job: Job; step: CodeStep } | { kind: "order"; id: number; order: QueryOrder };

export type FromChild =
  | { kind: "query"; id: number; query: SentQuery }
  | { kind: "answered"; id: number; hasFailed: boolean }
  | { kind: "refused"; address: string }
  | { kind: "done" }
  | { kind: "failed"; message: string; sqlState: string | undefined };
