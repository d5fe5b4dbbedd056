// Throwaway databases: copies of a migrated template, for tests and for trying something out.

import type { DialectName } from "./dialects";
import type { Platform, Script } from "./migration-target";

export interface ThrowawayOptions {
  packageRoot: string;
  /** A private folder, which is removed with the process. */
  folder: string;
  /** The scheme of the project's own URL, which tells MySQL from MariaDB. */
  scheme: string | undefined;
  /** PostgreSQL's major version. Default: the bundled one. */
  major: number | undefined;
}

/** A server that holds nothing but throwaway databases. Their names need no quoting. */
export interface ThrowawayServer {
  urlOf(name: string): string;
  /** Present where a database is a file. */
  pathOf?(name: string): string;
  isRunning(): boolean;
  create(name: string): Promise<void>;
  /** Readies a database for being copied, and gives the most copies worth keeping in stock. */
  seal(name: string): Promise<number>;
  copy(template: string, name: string): Promise<void>;
  /** Also while it has connections. */
  drop(name: string): Promise<void>;
  stop(): Promise<void>;
}

export interface Throwaway {
  start(options: ThrowawayOptions): Promise<ThrowawayServer>;
  /** Gives an empty database what a platform would, and returns the scripts as they run there. */
  imitate?(platform: Platform, url: string, scripts: Script[]): Promise<Script[]>;
}

/** One that has been handed out. Its URL holds the password. */
export interface ScratchDatabase {
  name: string;
  url: string;
  path?: string | undefined;
  engine: DialectName;
  /** The folder of its project. */
  project: string;
  /** ISO 8601. */
  createdAt: string;
  /** It stays until it is dropped by name. Otherwise it goes with the process that asked for it. */
  isKept: boolean;
  /** Why it was made, such as a test's name. */
  note: string | null;
}
