// What tests import as "sluice-studio/testing".

import { isStudioError } from "../server/base/errors";
import { leaseDatabase } from "../server/scratch/client";
import { orderOf } from "../server/scratch/order";

export interface TestDatabaseOptions {
  /** A SQL file, a script, or a function that is given the URL. It runs once, on the template. */
  seed?: string | ((url: string) => unknown);
  /** Tells apart seed functions that have the same text but write different data. */
  seedKey?: string;
  /** A migration or a ref to stop at. Default: the head. */
  to?: string;
  /** A folder of the project. Default: the current one. */
  cwd?: string;
  /** The studio's config file. */
  config?: string;
  /** Where the config has several databases: the one whose engine and migrations are meant. */
  db?: string;
  /** The migrations folder. */
  dir?: string;
  /** For a project that does not say. Default: the first that can read its migrations. */
  engine?: "postgresql" | "mysql" | "mariadb" | "sqlite" | "mongodb";
  /** The major version of an installed or cached PostgreSQL. Default: the bundled one. */
  postgres?: number;
}

export interface TestDatabase extends AsyncDisposable {
  name: string;
  url: string;
  /** SQLite's file. */
  path: string | undefined;
  /** DATABASE_URL, and the project's other variables that should lead here. */
  env: Record<string, string>;
  /** Ends its connections and removes it. It does nothing after `drop` or `keep`. */
  drop(): Promise<void>;
  /** Lets it outlive this process, and gives the command that opens it in the studio. */
  keep(note?: string): Promise<string>;
}

/** A test runner prints only an error's message, so that says everything. */
function explained(error: unknown): unknown {
  if (!isStudioError(error)) return error;
  const { code, message, why, fix } = error.body;
  return Object.assign(new Error(`${message}\n  Why: ${why}\n  Fix: ${fix}`), { code });
}

/** An isolated database, migrated by the project's own history. */
export async function createTestDatabase(options: TestDatabaseOptions = {}): Promise<TestDatabase> {
  try {
    const seed = typeof options.seed === "function" ? options.seed : undefined;
    const { database, variables, drop, keep } = await leaseDatabase(orderOf(options), { seed });
    return {
      name: database.name,
      url: database.url,
      path: database.path,
      env: variables,
      drop,
      keep: (note) => keep(note).then(() => `npx studio --db ${database.name}`),
      [Symbol.asyncDispose]: drop,
    };
  } catch (error) {
    throw explained(error);
  }
}
