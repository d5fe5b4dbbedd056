import { createHash, randomBytes } from "node:crypto";
import { join } from "node:path";
import { readMigrationFiles } from "drizzle-orm/migrator";
import { drizzle, type NodePgDatabase } from "drizzle-orm/node-postgres";
import { migrate } from "drizzle-orm/node-postgres/migrator";
import pg from "pg";
import { isStudioError, messageOf, StudioError } from "../base/errors";
import { resolveSideEndpoint } from "../databases/postgres/connection/endpoint";
import {
  EndpointClient,
  type EndpointConfig,
} from "../databases/postgres/connection/endpoint-client";
import { STATE_SCHEMA } from "./schema";

export type StateDb = NodePgDatabase;

/** The first key of every advisory lock that the team's state takes: "SLUI". */
export const LOCK_SPACE = 0x53_4c_55_49;
export const LOCKS = { migrations: 1, people: 2, leader: 3 };

const TIMEOUT_MS = 10_000;
const MAX_CONNECTIONS = 8;

export interface State {
  db: StateDb;
  /** For opening a connection outside the pool. */
  clientConfig: EndpointConfig;
  warnings: string[];
  close(): Promise<void>;
}

/** better-auth wraps Drizzle's error, which wraps the driver's. */
function firstCause(error: unknown): unknown {
  if (isStudioError(error)) return error;
  return error instanceof Error && error.cause instanceof Error ? firstCause(error.cause) : error;
}

/** Without Drizzle's own message, which quotes the statement and its values. */
export function stateError(error: unknown): StudioError {
  if (isStudioError(error)) return error;
  const [reason = ""] = messageOf(firstCause(error)).split("\n");
  return new StudioError({
    code: "state_unavailable",
    message: "The studio's state database did not answer as it should.",
    why: `${reason.replace(/\.$/, "")}.`,
    fix: "Check that the database behind STUDIO_STATE_URL is up, has room, and lets its role write.",
  });
}

/** Wraps a store, so that its methods throw only errors that are safe to show. */
export function explained<Store extends object>(store: Store): Store {
  const entries = Object.entries(store as Record<string, (...args: unknown[]) => Promise<unknown>>);
  return Object.fromEntries(
    entries.map(([name, method]) => [
      name,
      (...args: unknown[]) =>
        method(...args).catch((error: unknown) => Promise.reject(stateError(error))),
    ]),
  ) as Store;
}

export const newSecret = (prefix: string): string => prefix + randomBytes(32).toString("base64url");

/** A plain hash will do for 256 random bits. */
export const hashOfSecret = (secret: string): string =>
  createHash("sha256").update(secret).digest("hex");

async function connectFirst(url: string, root: string): Promise<[pg.Client, EndpointConfig]> {
  try {
    const endpoint = resolveSideEndpoint(url, root, process.env);
    const config = {
      endpoint,
      application_name: "sluice-studio state",
      connectionTimeoutMillis: TIMEOUT_MS,
    };
    return [await new EndpointClient(config).on("error", () => undefined).connect(), config];
  } catch (error) {
    const { body } = stateError(error);
    throw new StudioError({ ...body, message: `The state database: ${body.message}` });
  }
}

/**
 * Migrations only add, so this release still works on a newer state. It does not know the newer
 * rules, though.
 */
async function newerStateWarnings(client: pg.Client, migrationsFolder: string): Promise<string[]> {
  const latest = readMigrationFiles({ migrationsFolder }).at(-1)?.folderMillis;
  const { rowCount } = await client.query(
    `SELECT FROM ${STATE_SCHEMA}.migrations WHERE created_at > $1`,
    [latest],
  );
  if (!rowCount) return [];
  return [
    "A newer release of the studio has upgraded the state database. This one works, but does not enforce any rule that the newer one added. Upgrade it.",
  ];
}

async function upgrade(client: pg.Client, migrationsFolder: string): Promise<void> {
  await client.query("SELECT pg_advisory_lock($1, $2)", [LOCK_SPACE, LOCKS.migrations]);
  await migrate(drizzle(client), {
    migrationsFolder,
    migrationsSchema: STATE_SCHEMA,
    migrationsTable: "migrations",
  });
}

/** Connects, and brings the schema up to date under a lock, so that replicas can start together. */
export async function openState(
  url: string,
  root: string,
  packageRoot: string,
  { upgrades = true } = {},
): Promise<State> {
  const [client, clientConfig] = await connectFirst(url, root);
  const migrationsFolder = join(packageRoot, "server/state/migrations");
  const warnings = clientConfig.endpoint.warnings.map(
    ({ message, fix }) => `STUDIO_STATE_URL: ${message} ${fix}`,
  );
  try {
    if (upgrades) await upgrade(client, migrationsFolder);
    warnings.push(...(await newerStateWarnings(client, migrationsFolder)));
  } catch (error) {
    throw stateError(error);
  } finally {
    await client.end();
  }
  const pool = new pg.Pool({
    ...clientConfig,
    Client: EndpointClient,
    max: MAX_CONNECTIONS,
    statement_timeout: TIMEOUT_MS,
    query_timeout: 2 * TIMEOUT_MS,
  });
  pool
    .on("error", () => undefined)
    .on("connect", (connection) => connection.on("error", () => undefined));
  return {
    db: drizzle(pool, { casing: "snake_case" }),
    clientConfig,
    warnings,
    close: () => pool.end(),
  };
}
