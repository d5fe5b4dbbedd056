import type { PoolClient, QueryArrayConfig, QueryArrayResult } from "pg";
import type { Cell, Row } from "../../../../contracts/tables";
import { cancelledError, isStudioError } from "../../../base/errors";
import { MAX_RESULT_BYTES, tooLargeError } from "../../sql/result-limit";
import { withOwnMark, withOwnShape } from "../own-queries";
import { OWN_QUERY } from "../sql";
import { sendCancelRequest } from "./cancel-request";
import { serverErrorOf, toQueryError } from "./query-errors";
import { statementName } from "./statement-name";

export type Parameter = Cell | string[];

export interface Result {
  rows: Row[];
  affected: number;
  columns: string[];
}

/**
 * How long the server gets to act on a cancel request or on its own timeout before the socket is
 * dropped.
 */
const GRACE_MS = 3000;

/** One borrowed connection. Every value comes back as the server's text. */
export class Session {
  /**
   * The server's statement timeout; 0 for none. The client gives up a little later, in case the
   * network stalls.
   */
  timeoutMs = 0;
  /** What it `run`s is the studio's own, and is marked as such. What it `drive`s never is. */
  marksOwn = false;
  /** `runPrepared` may leave its statement on the connection. See `kept-plans.ts`. */
  keepsPlans = false;
  private reusable = true;
  /** Stands for the statement that is running. */
  private running: symbol | undefined;
  private cancelling: Promise<void> | undefined;

  constructor(
    private readonly client: PoolClient,
    private signal: AbortSignal | undefined,
    private readonly onRelease: (reusable: boolean) => void,
    private readonly watchForStall: (onStall: () => void) => () => void,
  ) {}

  /** The process id that the server, or a proxy in front of it, gave at login. */
  get announcedPid(): string {
    return String((this.client as unknown as { processID: number }).processID);
  }

  private async cancellable<T>(work: () => Promise<T>): Promise<T> {
    const { signal } = this;
    if (signal?.aborted) throw cancelledError();
    const cancel = (): void => void this.cancel();
    signal?.addEventListener("abort", cancel);
    try {
      return await work();
    } catch (error) {
      // The server reports a cancel request and a timeout with the same SQLSTATE.
      const wasCancelled = this.cancelling && isStudioError(error, "statement_timeout");
      throw signal?.aborted || wasCancelled ? cancelledError() : error;
    } finally {
      signal?.removeEventListener("abort", cancel);
    }
  }

  /** Marks the connection as running, and explains what the driver throws. */
  private async exchange<T>(
    sql: string,
    maxBytes: number | undefined,
    work: () => Promise<T>,
  ): Promise<T> {
    // A cancel request that is still on its way would hit this statement.
    await this.cancelling;
    this.running = Symbol();
    const { stream } = this.client.connection;
    let room = maxBytes ?? Infinity;
    const measure = (chunk: Buffer): void => {
      room -= chunk.length;
      if (room < 0) this.drop();
    };
    if (maxBytes) stream.on("data", measure);
    const stopWatching = this.watchForStall(() => this.drop());
    try {
      return await work();
    } catch (cause) {
      if (isStudioError(cause)) throw cause;
      const error = room < 0 ? tooLargeError() : toQueryError(cause, sql);
      if (!serverErrorOf(cause) || isStudioError(error, "connection_lost")) this.drop();
      throw error;
    } finally {
      stopWatching();
      this.running = undefined;
      if (maxBytes) stream.off("data", measure);
    }
  }

  run(sql: string, parameters: Parameter[] = []): Promise<Result> {
    return this.cancellable(() => this.runToEnd(sql, parameters));
  }

  /** Like `run`, for one of a few fixed statements that take longer to plan than to run. */
  runPrepared(sql: string, parameters: Parameter[]): Promise<Result> {
    const name = this.keepsPlans ? statementName(sql) : undefined;
    return this.cancellable(() => this.runToEnd(sql, parameters, name));
  }

  /** Like `run`, but deaf to the abort signal: for COMMIT, ROLLBACK and bookkeeping. */
  runToEnd(sql: string, parameters: Parameter[] = [], name?: string): Promise<Result> {
    const query: QueryArrayConfig & { query_timeout: number } = {
      text: this.marksOwn ? withOwnMark(withOwnShape(sql)) : sql,
      name,
      values: parameters,
      rowMode: "array",
      query_timeout: this.timeoutMs && this.timeoutMs + GRACE_MS,
    };
    return this.exchange(sql, MAX_RESULT_BYTES, async () => {
      const answer: QueryArrayResult | QueryArrayResult[] = await this.client.query(query);
      const last = [answer].flat().at(-1);
      return {
        rows: last?.rows ?? [],
        affected: last?.rowCount ?? 0,
        columns: last?.fields.map(({ name }) => name) ?? [],
      };
    });
  }

  /**
   * Like `run`, for a cursor or a COPY that `work` drives through the driver. What it `streams` on
   * has no size limit.
   */
  drive<T>(
    sql: string,
    work: (client: PoolClient) => Promise<T>,
    { streams = false } = {},
  ): Promise<T> {
    const { client } = this;
    return this.cancellable(() =>
      this.exchange(sql, streams ? undefined : MAX_RESULT_BYTES, () => {
        // Those libraries wait for ever on a connection that dies at the wrong moment.
        let onEnd = (): void => undefined;
        const lost = new Promise<never>((_, reject) => {
          onEnd = () => setImmediate(reject, new Error("Connection terminated"));
        });
        client.once("end", onEnd);
        return Promise.race([work(client), lost]).finally(() => client.off("end", onEnd));
      }),
    );
  }

  /** Runs steps under another signal than the session's own. */
  async under<T>(other: AbortSignal | undefined, steps: () => Promise<T>): Promise<T> {
    const { signal } = this;
    this.signal = other;
    try {
      return await steps();
    } finally {
      this.signal = signal;
    }
  }

  /** Runs steps that must finish even if the caller cancels meanwhile. */
  regardless<T>(steps: () => Promise<T>): Promise<T> {
    return this.under(undefined, steps);
  }

  /** For the studio's own queries, whose columns are small enough to pass through JSON. */
  async select<T>(sql: string, parameters: Parameter[] = [], isPrepared = false): Promise<T[]> {
    const whole = `SELECT ${OWN_QUERY} coalesce(pg_catalog.json_agg(q), '[]') FROM (${sql}) q`;
    const { rows } = await (isPrepared
      ? this.runPrepared(whole, parameters)
      : this.run(whole, parameters));
    return JSON.parse(rows[0]?.[0] ?? "[]") as T[];
  }

  async value(sql: string, parameters: Parameter[] = []): Promise<Cell> {
    return (await this.run(sql, parameters)).rows[0]?.[0] ?? null;
  }

  /**
   * The driver's connection itself, for a library that runs its own queries or listens to notices.
   */
  get driver(): PoolClient {
    return this.client;
  }

  /** Runs a step that may fail without spoiling the surrounding transaction. */
  async attempt<T>(step: () => Promise<T>): Promise<T> {
    await this.run("SAVEPOINT attempt");
    try {
      const result = await step();
      await this.run("RELEASE SAVEPOINT attempt");
      return result;
    } catch (error) {
      await this.run("ROLLBACK TO SAVEPOINT attempt");
      throw error;
    }
  }

  /** Ends a transaction whose outcome no longer matters. */
  async rollBack(): Promise<void> {
    await this.runToEnd("ROLLBACK").catch(() => this.drop());
  }

  /** Stops the running statement on the server. */
  async cancel(): Promise<void> {
    const { running } = this;
    if (!running) return;
    this.reusable = false;
    this.cancelling = sendCancelRequest(this.client);
    await this.cancelling;
    setTimeout(
      () => this.running === running && this.timeoutMs > 0 && this.drop(),
      GRACE_MS,
    ).unref();
  }

  /** Cuts the socket, which fails whatever is waiting on it. */
  drop(): void {
    this.reusable = false;
    this.client.connection.stream.destroy();
  }

  /** Gives the connection back to be closed, because it carries session state. */
  discard(): void {
    this.onRelease(false);
  }

  release(): void {
    this.onRelease(this.reusable && this.client.getTransactionStatus() === "I");
  }
}
