import type { Collection, MongoClient } from "mongodb";
import type { Connections, DatabaseSettings } from "../../../../contracts/engine";
import type { TableName } from "../../../../contracts/tables";
import { cancelledError, StudioError } from "../../../base/errors";
import { DEFAULTS, LazyClient } from "./client";
import { hasCode, isUnavailable, toMongoError } from "./errors";
import { invalidUrl, type MongoUrl, parseMongoUrl } from "./url";

/** The server stops a read at its time limit, or when the signal closes its connection. */
export interface ReadOptions {
  maxTimeMS: number;
  signal?: AbortSignal;
}

/** A database's way to its server. It connects at the first use. */
export class MongoConnection implements Connections {
  readonly url: MongoUrl;
  readonly statementTimeoutMs: number;
  readonly client: LazyClient;
  private readonly reads = new Set<AbortController>();
  private transactions: boolean | undefined;
  private closed = false;

  constructor(
    readonly settings: DatabaseSettings,
    url = settings.url,
    /** One that other databases use too, and that this one therefore does not close. */
    private readonly sharedClient?: LazyClient,
  ) {
    this.url = parseMongoUrl(url);
    this.client = sharedClient ?? new LazyClient(settings, this.url);
    this.statementTimeoutMs = settings.pool.statementTimeoutMs ?? DEFAULTS.statementTimeoutMs;
  }

  /** Runs work with the connected client, and explains what the driver throws. */
  async use<T>(work: (client: MongoClient) => Promise<T>, signal?: AbortSignal): Promise<T> {
    try {
      if (this.closed || signal?.aborted) throw cancelledError();
      return await work(await this.client.connected());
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
    this.reads.add(stop);
    const abort = (): void => stop.abort();
    signal?.addEventListener("abort", abort);
    const timer = setTimeout(
      abort,
      maxTimeMS + 2 * (this.settings.pool.connectTimeoutMs ?? DEFAULTS.connectTimeoutMs),
    );
    try {
      return await this.use((client) => work(client, { maxTimeMS, signal: stop.signal }), signal);
    } catch (error) {
      if (this.closed) throw cancelledError();
      if (!stop.signal.aborted || signal?.aborted) throw error;
      throw new StudioError({
        code: "connection_lost",
        message: `${this.url.server} stopped answering.`,
        why: "A read got no reply, even after its time limit.",
        fix: "Check the network and the server, and try again.",
      });
    } finally {
      this.reads.delete(stop);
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
    for (const read of this.reads) read.abort();
    if (!this.sharedClient) await this.client.close();
  }
}

/** A collection's schema is its database. */
export function collectionOf(client: MongoClient, { schema, table }: TableName): Collection {
  return client.db(schema).collection(table);
}
