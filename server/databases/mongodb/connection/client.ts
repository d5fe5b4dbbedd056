import { resolve } from "node:path";
import type { MongoClient, MongoClientOptions } from "mongodb";
import type { DatabaseSettings } from "../../../../contracts/engine";
import { type SocksProxy, startSocksProxy } from "../../shared/ssh/socks";
import type { Tunnel } from "../../shared/ssh/tunnel";
import { rejectedUrlError } from "./errors";
import type { MongoUrl } from "./url";
import { TLS_FILES } from "./url-options";

export const APPLICATION_NAME = "sluice-studio";

export const DEFAULTS = {
  max: 5,
  acquireTimeoutMs: 10_000,
  connectTimeoutMs: 5000,
  statementTimeoutMs: 30_000,
  idleTimeoutMs: 30_000,
};

/**
 * For a command whose reply quotes a query. The server cuts long text there, also in the middle of
 * a character, and a pattern need not be one that JavaScript takes.
 */
export const AS_REPORTED = { enableUtf8Validation: false, bsonRegExp: true };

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
    // So that a replica set can be browsed while it has no primary.
    ...(!options.has("readpreference") && { readPreference: "primaryPreferred" }),
    enableUtf8Validation: AS_REPORTED.enableUtf8Validation,
    monitorCommands: true,
  };
}

export function poolSizeOf(settings: DatabaseSettings, url: MongoUrl): number {
  return clientOptions(settings, url).maxPoolSize ?? Number(url.options.get("maxpoolsize"));
}

/**
 * Equal for databases that one client can serve: those with the same hosts, login and options. The
 * path is part of the login where it says in which database the user is kept.
 */
export function clientKey(settings: DatabaseSettings, url: MongoUrl): string {
  const [withPath = ""] = url.href.split("?");
  const hostsAndLogin = withPath.slice(0, withPath.lastIndexOf("/"));
  const source = url.options.get("authsource") ?? (url.user && (url.database ?? "admin"));
  const options = [...new URLSearchParams(url.href.slice(withPath.length))].filter(
    ([name]) => name.toLowerCase() !== "authsource",
  );
  return JSON.stringify([hostsAndLogin, source, options, clientOptions(settings, url)]);
}

/** The driver is loaded, and its client made, at the first use. */
export class LazyClient {
  /** Called with the client before it connects, so that none of its events is missed. */
  readonly onClient: ((client: MongoClient) => void)[] = [];
  private client: Promise<MongoClient> | undefined;
  private proxy: SocksProxy | undefined;

  constructor(
    private readonly settings: DatabaseSettings,
    private readonly url: MongoUrl,
    private readonly overrides: MongoClientOptions = {},
    readonly tunnel?: Tunnel,
  ) {}

  private async create(): Promise<MongoClient> {
    const driver = await import("mongodb");
    if (this.tunnel) this.proxy = await startSocksProxy(this.tunnel);
    let client: MongoClient;
    try {
      client = new driver.MongoClient(this.url.href, {
        ...clientOptions(this.settings, this.url),
        ...this.overrides,
        ...this.proxy?.options,
      });
    } catch (error) {
      throw rejectedUrlError(error, this.url);
    }
    for (const listener of this.onClient) listener(client);
    return client;
  }

  async connected(): Promise<MongoClient> {
    this.client ??= this.create();
    // The driver would only say that its proxy failed.
    await Promise.all([this.client, this.tunnel?.connected()]);
    // Each time, since the driver does not try again by itself after a first connection that failed.
    return (await this.client).connect();
  }

  async close(): Promise<void> {
    await this.client?.then(
      (client) => client.close(),
      () => undefined,
    );
    this.proxy?.close();
  }
}
