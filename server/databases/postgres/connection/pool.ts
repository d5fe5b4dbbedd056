import { setTimeout as sleep } from "node:timers/promises";
import pg, { type ClientConfig, type PoolClient } from "pg";
import type { PoolReading } from "../../../../contracts/activity";
import type { PoolConfig } from "../../../../contracts/define-config";
import { type Instrumented, instrument, type Metrics } from "../../../../instrument/index";
import { cancelledError, messageOf, StudioError } from "../../../base/errors";
import { log } from "../../../base/log";
import { toConnectError } from "./connect-errors";
import { type Endpoint, serverAddress } from "./endpoint";
import { EndpointClient } from "./endpoint-client";
import { Session } from "./session";
import { watchForStall } from "./stall-watch";

export type PoolLimits = Required<PoolConfig>;

const QUEUE_TIMEOUT_MESSAGE = "timeout exceeded when trying to connect";
const CLOSE_TIMEOUT_MS = 2000;
const AS_TEXT = { getTypeParser: () => (text: string) => text } as ClientConfig["types"];

/** The config wins over the URL's parameters, and those over the defaults. */
export function poolLimits(configured: PoolConfig, fromUrl: PoolConfig): PoolLimits {
  const pick = (key: keyof PoolConfig, fallback: number): number =>
    configured[key] ?? fromUrl[key] ?? fallback;
  return {
    max: pick("max", 5),
    acquireTimeoutMs: pick("acquireTimeoutMs", 10_000),
    connectTimeoutMs: pick("connectTimeoutMs", 5000),
    statementTimeoutMs: pick("statementTimeoutMs", 30_000),
    idleTimeoutMs: pick("idleTimeoutMs", 30_000),
  };
}

/**
 * The driver's queue cannot be left, so a connection that comes too late is handed straight back.
 */
function unlessAborted(
  connecting: Promise<PoolClient>,
  signal: AbortSignal | undefined,
): Promise<PoolClient> {
  if (!signal) return connecting;
  return new Promise((resolve, reject) => {
    const leave = (): void => reject(cancelledError());
    signal.addEventListener("abort", leave);
    connecting
      .then((client) => (signal.aborted ? client.release() : resolve(client)), reject)
      .finally(() => signal.removeEventListener("abort", leave));
  });
}

/**
 * A lazy node-postgres pool that connects as libpq does, keeps values as text, and explains its
 * failures.
 */
export class ConnectionPool {
  private readonly pool: Instrumented<pg.Pool>;
  private readonly sessions = new Set<Session>();
  private lastConnectFailure: unknown;
  private peak = { busy: 0, waiting: 0 };

  constructor(
    readonly endpoint: Endpoint,
    readonly limits: PoolLimits,
  ) {
    class Client extends EndpointClient {
      constructor() {
        super({ endpoint, connectionTimeoutMillis: limits.connectTimeoutMs, types: AS_TEXT });
        // Without a listener, an error on a borrowed connection would end the process.
        this.on("error", (error) => log.debug(`${serverAddress(endpoint)}: ${messageOf(error)}`));
      }
    }
    const pool = new pg.Pool({
      Client,
      max: limits.max,
      idleTimeoutMillis: limits.idleTimeoutMs,
      connectionTimeoutMillis: limits.acquireTimeoutMs,
    });
    this.pool = instrument(pool, { studio: false });
    // The pool has already discarded the idle connection, and the client's own listener logs why.
    this.pool.on("error", () => undefined);
  }

  private async connect(): Promise<PoolClient> {
    for (;;) {
      const client = await this.pool.connect();
      if ((client as unknown as EndpointClient).isOnChosenHost) return client;
      client.release(true);
    }
  }

  private explain(error: unknown): StudioError {
    if (this.pool.ending) return cancelledError();
    if (messageOf(error) !== QUEUE_TIMEOUT_MESSAGE) {
      this.lastConnectFailure = error;
      return toConnectError(error, this.endpoint);
    }
    // A queue behind connections that cannot be opened is the server's fault, not the pool's size.
    if (this.sessions.size === 0)
      return toConnectError(this.lastConnectFailure ?? error, this.endpoint);
    return new StudioError({
      code: "pool_timeout",
      message: `No connection became free within ${this.limits.acquireTimeoutMs} ms.`,
      why: `All ${this.limits.max} connections of the studio's pool are busy.`,
      fix: "Wait for the running queries or leave their pages, or raise pool.max (connection_limit in the URL).",
    });
  }

  async acquire(signal?: AbortSignal): Promise<Session> {
    if (signal?.aborted) throw cancelledError();
    const connecting = this.connect().catch((error: unknown) =>
      Promise.reject(this.explain(error)),
    );
    this.notePeak();
    const client = await unlessAborted(connecting, signal);
    const session = new Session(
      client,
      signal,
      (reusable) => {
        if (this.sessions.delete(session)) client.release(!reusable);
      },
      (onStall) =>
        watchForStall(
          client,
          this.limits.connectTimeoutMs,
          this.limits.statementTimeoutMs,
          onStall,
        ),
    );
    this.sessions.add(session);
    this.notePeak();
    return session;
  }

  private current(): { busy: number; waiting: number } {
    // A request that is about to be handed an idle connection is queued for one tick, but is not
    // waiting.
    const room = this.pool.idleCount + this.limits.max - this.pool.totalCount;
    return { busy: this.sessions.size, waiting: Math.max(0, this.pool.waitingCount - room) };
  }

  private notePeak(): void {
    const { busy, waiting } = this.current();
    this.peak = {
      busy: Math.max(this.peak.busy, busy),
      waiting: Math.max(this.peak.waiting, waiting),
    };
  }

  /** Starts a new period for the peaks. */
  read(): PoolReading {
    const { busy, waiting } = this.peak;
    this.peak = this.current();
    const open = this.pool.idleCount + this.sessions.size;
    return { busy, waiting, idle: Math.max(0, open - busy), max: this.limits.max };
  }

  metrics(): Metrics {
    return this.pool.$metrics.json();
  }

  /** Stops what is still running on the server, then closes every connection. */
  async close(): Promise<void> {
    if (this.pool.ending) return;
    const ended = this.pool.end();
    await Promise.all([...this.sessions].map((session) => session.cancel()));
    await Promise.race([ended, sleep(CLOSE_TIMEOUT_MS, undefined, { ref: false })]);
    for (const session of this.sessions) session.drop();
  }
}
