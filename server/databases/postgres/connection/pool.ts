import { setTimeout as sleep } from "node:timers/promises";
import pg, { type ClientConfig, type PoolClient } from "pg";
import type { PoolReading } from "../../../../contracts/activity";
import { type Instrumented, instrument, type Metrics } from "../../../../instrument/index";
import { cancelledError, isStudioError, messageOf, StudioError } from "../../../base/errors";
import { log } from "../../../base/log";
import { type BudgetMember, ConnectionBudget } from "../../shared/connection-budget";
import type { PoolLimits } from "../../shared/pool-limits";
import { type Admission, BudgetedClient } from "./budgeted-client";
import { toConnectError } from "./connect-errors";
import { type Endpoint, serverAddress } from "./endpoint";
import type { EndpointClient } from "./endpoint-client";
import { Session } from "./session";
import { watchForStall } from "./stall-watch";

const QUEUE_TIMEOUT_MESSAGE = "timeout exceeded when trying to connect";
const CLOSE_TIMEOUT_MS = 2000;
const AS_TEXT = { getTypeParser: () => (text: string) => text } as ClientConfig["types"];

/**
 * The driver's queue cannot be left, so a connection that comes too late is handed straight back.
 */
function unlessAborted(
  connecting: Promise<PoolClient>,
  signal: AbortSignal | undefined,
  giveBack: (client: PoolClient) => void,
): Promise<PoolClient> {
  if (!signal) return connecting;
  return new Promise((resolve, reject) => {
    const leave = (): void => reject(cancelledError());
    signal.addEventListener("abort", leave);
    connecting
      .then((client) => (signal.aborted ? giveBack(client) : resolve(client)), reject)
      .finally(() => signal.removeEventListener("abort", leave));
  });
}

/**
 * A lazy node-postgres pool that connects as libpq does, keeps values as text, and explains its
 * failures.
 */
export class ConnectionPool implements BudgetMember {
  private isSampling = false;
  private readonly pool: Instrumented<pg.Pool>;
  private readonly sessions = new Set<Session>();
  private readonly idle = new Set<PoolClient>();
  private lastConnectFailure: unknown;
  private peak = { busy: 0, waiting: 0 };

  constructor(
    readonly endpoint: Endpoint,
    readonly limits: PoolLimits,
    private readonly budget = new ConnectionBudget(),
  ) {
    budget.join(this);
    const admission: Admission = {
      enter: () => budget.take(this, limits.acquireTimeoutMs, () => this.budgetError()),
      noteUnreachable: (error) => budget.noteUnreachable(error),
    };
    class Client extends BudgetedClient {
      constructor() {
        super(
          { endpoint, connectionTimeoutMillis: limits.connectTimeoutMs, types: AS_TEXT },
          admission,
        );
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
    // The studio opens several pools to a database on purpose, which would be warned of.
    this.pool = instrument(pool, { studio: false, onWarning: () => undefined });
    // The pool has already discarded the idle connection, and the client's own listener logs why.
    this.pool.on("error", () => undefined);
    this.pool.on("acquire", (client) => this.idle.delete(client));
    this.pool.on("remove", (client) => this.idle.delete(client));
  }

  get max(): number {
    return this.limits.max;
  }

  get openConnections(): number {
    return this.sessions.size + this.pool.idleCount;
  }

  get keepsConnection(): boolean {
    return this.isSampling;
  }

  set keepsConnection(keeps: boolean) {
    this.isSampling = keeps;
    this.budget.makeRoom();
  }

  get isClosed(): boolean {
    return this.pool.ending;
  }

  closeOneIdle(): boolean {
    const [client] = this.idle;
    if (!client) return false;
    this.idle.delete(client);
    // The driver's pool has no call for this, but it discards an idle client that reports an error.
    client.emit("error", new Error("Closed while idle, to leave room on the server."));
    return true;
  }

  private giveBack(client: PoolClient, reusable: boolean): void {
    const isKept = reusable && (this.keepsConnection || !this.budget.isWanted);
    if (isKept) this.idle.add(client);
    client.release(!isKept);
  }

  private budgetError(): StudioError {
    return new StudioError({
      code: "pool_timeout",
      message: `No connection became free within ${this.limits.acquireTimeoutMs} ms.`,
      why: `The databases on ${serverAddress(this.endpoint)} share ${this.budget.size} connections for this kind of work, and all are busy.`,
      fix: "Wait for the running queries, end the open transactions on the server's other databases, or raise pool.max.",
    });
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
    // The driver wraps a failure that comes after its own time limit.
    const cause = (error instanceof Error && error.cause) || error;
    if (isStudioError(cause, "pool_timeout")) return this.budgetError();
    if (messageOf(error) !== QUEUE_TIMEOUT_MESSAGE) {
      this.lastConnectFailure = error;
      return toConnectError(error, this.endpoint);
    }
    if (this.budget.waitingOf(this) > 0) return this.budgetError();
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
    const client = await unlessAborted(connecting, signal, (late) => this.giveBack(late, true));
    const session = new Session(
      client,
      signal,
      (reusable) => {
        if (this.sessions.delete(session)) this.giveBack(client, reusable);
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
    const queued = Math.max(0, this.pool.waitingCount - room);
    return { busy: this.sessions.size, waiting: queued + this.budget.waitingOf(this) };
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
    this.budget.leave(this, cancelledError());
    await Promise.all([...this.sessions].map((session) => session.cancel()));
    await Promise.race([ended, sleep(CLOSE_TIMEOUT_MS, undefined, { ref: false })]);
    for (const session of this.sessions) session.drop();
  }
}
