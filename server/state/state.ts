import { createHash, randomBytes } from "node:crypto";
import { join } from "node:path";
import { drizzle, type NodePgDatabase } from "drizzle-orm/node-postgres";
import { migrate } from "drizzle-orm/node-postgres/migrator";
import pg from "pg";
import { TidyClient } from "../databases/postgres/connection/client";
import { isTlsFault, toConnectError } from "../databases/postgres/connection/connect-errors";
import { resolveEndpoint } from "../databases/postgres/connection/endpoint";
import { isStudioError, messageOf, StudioError } from "../errors";
import { STATE_SCHEMA } from "./schema";

export type StateDb = NodePgDatabase;

/** The first key of every advisory lock that the team's state takes: "SLUI". */
export const LOCK_SPACE = 0x53_4c_55_49;
export const LOCKS = { migrations: 1, people: 2, leader: 3 };

const TIMEOUT_MS = 10_000;
const MAX_CONNECTIONS = 8;

export interface State {
  db: StateDb;
  /** For a connection of one's own, outside the pool. */
  clientConfig: pg.ClientConfig;
  close(): Promise<void>;
}

/** Without Drizzle's own message, which quotes the statement's values. */
export function stateError(error: unknown): StudioError {
  if (isStudioError(error)) return error;
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  return new StudioError({
    code: "state_unavailable",
    message: "The studio's state database did not answer as it should.",
    why: `${messageOf(cause).split("\n")[0]}.`,
    fix: "Check that the database behind STUDIO_STATE_URL is up, has room, and lets its role write.",
  });
}

/** Gives a store whose methods throw only errors that are fit to show. */
export function explained<Store extends object>(store: Store): Store {
  const entries = Object.entries(store as Record<string, (...args: unknown[]) => Promise<unknown>>);
  return Object.fromEntries(
    entries.map(([name, method]) => [
      name,
      (...args: unknown[]) => method(...args).catch((error: unknown) => Promise.reject(stateError(error))),
    ]),
  ) as Store;
}

export const newSecret = (prefix: string): string => prefix + randomBytes(32).toString("base64url");

/** A plain hash will do for 256 random bits. */
export const hashOfSecret = (secret: string): string => createHash("sha256").update(secret).digest("hex");

/** Tries the URL's ways to connect in libpq's order, and keeps the one that works. */
async function connectFirst(url: string, root: string): Promise<[pg.Client, pg.ClientConfig]> {
  const endpoint = resolveEndpoint(url, root, {});
  const { host, port, user, password, database } = endpoint;
  let failure: unknown;
  for (const ssl of endpoint.transports) {
    const config = {
      host,
      port,
      user,
      password: () => password ?? "",
      database,
      ssl,
      application_name: "sluice-studio state",
      connectionTimeoutMillis: TIMEOUT_MS,
      keepAlive: true,
    };
    const client = new TidyClient(config).on("error", () => undefined);
    try {
      await client.connect();
      return [client, config];
    } catch (error) {
      // The fallback's "no encryption" must not hide a wrong password.
      if (failure === undefined || !isTlsFault(error)) failure = error;
    }
  }
  const { body } = toConnectError(failure, endpoint);
  throw new StudioError({ ...body, message: `The state database: ${body.message}` });
}

/** Connects, and brings the schema up to date under a lock, so that replicas can start together. */
export async function openState(url: string, root: string, packageRoot: string): Promise<State> {
  const [client, clientConfig] = await connectFirst(url, root);
  try {
    await client.query("SELECT pg_advisory_lock($1, $2)", [LOCK_SPACE, LOCKS.migrations]);
    await migrate(drizzle(client), {
      migrationsFolder: join(packageRoot, "server/state/migrations"),
      migrationsSchema: STATE_SCHEMA,
      migrationsTable: "migrations",
    });
  } catch (error) {
    throw stateError(error);
  } finally {
    await client.end();
  }
  const pool = new pg.Pool({
    ...clientConfig,
    Client: TidyClient,
    max: MAX_CONNECTIONS,
    statement_timeout: TIMEOUT_MS,
    query_timeout: 2 * TIMEOUT_MS,
  });
  pool.on("error", () => undefined).on("connect", (connection) => connection.on("error", () => undefined));
  return { db: drizzle(pool, { casing: "snake_case" }), clientConfig, close: () => pool.end() };
}
