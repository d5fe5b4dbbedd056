import { resolve } from "node:path";
import type { Collection, MongoClient, MongoClientOptions } from "mongodb";
import type { Connections, DatabaseSettings } from "../../../../contracts/engine";
import type { TableName } from "../../../../contracts/tables";
import { cancelledError, StudioError } from "../../../base/errors";
import { hasCode, isUnavailable, rejectedUrlError, toMongoError } from "./errors";
import { invalidUrl, type MongoUrl, parseMongoUrl } from "./url";
import { TLS_FILES } from "./url-options";

export const APPLICATION_NAME = "sluice-studio";

const DEFAULTS = {
  max: 5,
  acquireTimeoutMs: 10_000,
  connectTimeoutMs: 5000,
  statementTimeoutMs: 30_000,
  idleTimeoutMs: 30_000,
};

/** The server stops a read at its time limit, or when the signal closes its connection. */
export interface ReadOptions {
  maxTimeMS: number;
  signal?: AbortSignal;
}

/** The config wins over the URL, and the URL over the defaults. */
function clientOptions(
  { pool, root }: DatabaseSettings,
  { options }: MongoUrl,
): MongoClientOptions {
  const pick = (name: string, key: keyof typeof DEFAULTS): object =>
    pool[key] === undefined && options.has(name.toLowerCase())
      ? {}
      : { [name]: pool[key] ?? DEFAULTS[key] };
  const files = TLS_FILES.flatMap((name) => {
    const path = options.get(name.toLowerCase());
    return path ? [[name, resolve(root, path)]] : [];
  });
  return {
    ...(!options.has("appname") && { appName: APPLICATION_NAME }),
    ...pick("maxPoolSize", "max"),
    ...(pool.max === undefined &&
      !options.has("maxpoolsize") && {
        maxPoolSize: Math.max(DEFAULTS.max, Number(options.get("minpoolsize")) || 0),
      }),
    ...pick("waitQueueTimeoutMS", "acquireTimeoutMs"),
    ...pick("connectTimeoutMS", "connectTimeoutMs"),
    ...pick("serverSelectionTimeoutMS", "connectTimeoutMs"),
    ...pick("maxIdleTimeMS", "idleTimeoutMs"),
    ...Object.fromEntries(files),
    // An unacknowledged write could be lost without notice.
    ...(options.get("w") === "0" && { w: 1 }),
    monitorCommands: true,
  };
}

/** A configured database's one client. The driver is loaded and connects on first use. */
export class MongoConnection implements Connections {
  readonly url: MongoUrl;
  readonly statementTimeoutMs: number;
  /** Called with the client before it connects, so that none of its events is missed. */
  readonly onClient: ((client: MongoClient) => void)[] = [];
  private client: Promise<MongoClient> | undefined;
  private transactions: boolean | undefined;
  private closed = false;

  constructor(
    readonly settings: DatabaseSettings,
    url = settings.url,
  ) {
    this.url = parseMongoUrl(url);
    this.statementTimeoutMs = settings.pool.statementTimeoutMs ?? DEFAULTS.statementTimeoutMs;
  }

  private async create(): Promise<MongoClient> {
    const driver = await import("mongodb");
    let client: MongoClient;
    try {
      client = new driver.MongoClient(this.url.href, clientOptions(this.settings, this.url));
    } catch (error) {
      throw rejectedUrlError(error, this.url);
    }
    for (const listener of this.onClient) listener(client);
    return client;
  }

  /** Runs work with the connected client, and explains what the driver throws. */
  async use<T>(work: (client: MongoClient) => Promise<T>, signal?: AbortSignal): Promise<T> {
    try {
      if (this.closed || signal?.aborted) throw cancelledError();
      this.client ??= this.create();
      // Connect each time, because the driver does not retry after its first connection has failed.
      return await work(await (await this.client).connect());
    } catch (error) {
      throw signal?.aborted ? cancelledError() : toMongoError(error, this.url);
    }
  }

  /**
   * `maxTimeMS` cannot end a read whose answer never comes, so the client gives up a little after
   * it.
   */
  async read<T>(
    work: (client: MongoClient, options: ReadOptions) => Promise<T>,
    signal?: AbortSignal,
    maxTimeMS = this.statementTimeoutMs,
  ): Promise<T> {
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    signal?.addEventListener("abort", abort);
    const timer = setTimeout(
      abort,
      maxTimeMS + 2 * (this.settings.pool.connectTimeoutMs ?? DEFAULTS.connectTimeoutMs),
    );
    try {
      return await this.use((client) => work(client, { maxTimeMS, signal: stop.signal }), signal);
    } catch (error) {
      if (!stop.signal.aborted || signal?.aborted) throw error;
      throw new StudioError({
        code: "connection_lost",
        message: `${this.url.server} stopped answering.`,
        why: "A read got no reply, even after its time limit.",
        fix: "Check the network and the server, and try again.",
      });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    }
  }

  /** The database that the URL names, for work that is about no one collection. */
  databaseName(): string {
    if (this.url.database) return this.url.database;
    throw invalidUrl("It names no database, and this needs one.");
  }

  /** Tries one, since a standalone server has none and compatible servers do not say. */
  async hasTransactions(name: TableName): Promise<boolean> {
    this.transactions ??= await this.read((client, options) =>
      client.withSession(async (session) => {
        session.startTransaction({ readPreference: "primary" });
        const found = collectionOf(client, name).findOne(
          { _id: null as never },
          { ...options, session },
        );
        return found.then(
          () => true,
          (error: unknown) => {
            const isRefused =
              hasCode(error, "illegalOperation") ||
              /retryable writes/.test(String(error)) ||
              (isUnavailable(error) && !hasCode(error, "unauthorized"));
            return isRefused ? false : Promise.reject(error);
          },
        );
      }),
    );
    return this.transactions === true;
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.client?.then(
      (client) => client.close(),
      () => undefined,
    );
  }
}

/** A collection's schema is its database. */
export function collectionOf(client: MongoClient, { schema, table }: TableName): Collection {
  return client.db(schema).collection(table);
}
