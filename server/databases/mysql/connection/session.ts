import type { Readable } from "node:stream";
import type { Connection, FieldPacket, ResultSetHeader } from "mysql2";
import type { Cell, Row } from "../../../../contracts/tables";
import { cancelledError, isStudioError, type StudioError } from "../../../base/errors";
import type { SqlResult, SqlSession } from "../../sql/driver";
import { MAX_RESULT_BYTES, tooLargeError } from "../../sql/result-limit";
import { withOwnDigest } from "../own-queries";
import { quoteValue, quoteValueInAnyMode, withValues } from "../sql";
import type { Link } from "./dial";
import { type RawRow, rowDecoder, takeNames } from "./fields";
import {
  connectionLostError,
  type ServerWarning,
  timeoutError,
  toQueryError,
  warningError,
} from "./query-errors";
import { takeRowBytes } from "./row-bytes";
import type { ServerFacts } from "./server-facts";

/** What the server says at the end of a statement that gives no rows. */
export interface Completion extends Omit<SqlResult, "rows"> {
  warningCount: number;
  /** Such as "Rows matched: 1  Changed: 0  Warnings: 0". */
  info: string;
}

export interface Result extends SqlResult, Completion {
  columns: string[];
  fields: FieldPacket[];
}

/** Takes a statement's rows as they arrive. To slow them down, pause `Session.driver`. */
export interface Receiver {
  /** Once for each result set. A CALL can give several. */
  onFields?(fields: FieldPacket[]): void;
  onRow?(raw: RawRow): void;
  /** In place of `onRow` where the driver allows: the row as it was sent, valid only during the call. */
  onRowBytes?(buffer: Buffer, start: number, end: number): void;
  /** The bytes for LOAD DATA LOCAL INFILE. Whichever file the server names, it gets only these. */
  infile?: Readable;
}

/** What a session needs from the pool that lent it. */
export interface Lender {
  giveBack(isReusable: boolean): void;
  /** False if the server could not be asked. */
  killQuery(): Promise<boolean>;
  /** Gives the function to call when the statement has ended. */
  noteStatement(): (failed: boolean) => void;
}

/** How long the server gets to act on a KILL before the socket is dropped. */
const GRACE_MS = 3000;

const IN_TRANSACTION = 0x1;
const NO_BACKSLASH_ESCAPES = 0x200;

/** Deprecated syntax, as in a trigger, and statements that are unsafe for the binary log. */
const HARMLESS_WARNINGS = [1287, 1592, 1681];

function completionOf(header: ResultSetHeader | undefined): Completion {
  if (!header) return { affected: 0, warningCount: 0, info: "" };
  // mysql2 reads the key as a signed number.
  const key = BigInt.asUintN(64, BigInt(header.insertId));
  return {
    affected: Number(header.affectedRows),
    warningCount: header.warningStatus,
    info: header.info,
    ...(key > 0n && { generatedKey: String(key) }),
  };
}

/** One borrowed connection. It runs one statement at a time, and gives every value as text. */
export class Session implements SqlSession {
  /** Each statement is killed after this long. 0 for never. */
  timeoutMs = 0;
  /** A write that the server warns of then throws, as "invalid_value". */
  failsOnWarnings = false;
  /** The server refuses its writes. */
  isReadOnly = false;
  private isReusable = true;
  private status: number;
  /** Stands for the statement that is running. */
  private running: { stoppedBy?: () => StudioError } | undefined;
  private killing: Promise<unknown> | undefined;

  constructor(
    private readonly link: Link,
    private signal: AbortSignal | undefined,
    private readonly lender: Lender,
  ) {
    this.status = link.facts.sqlMode.includes("NO_BACKSLASH_ESCAPES") ? NO_BACKSLASH_ESCAPES : 0;
  }

  get facts(): ServerFacts {
    return this.link.facts;
  }

  /** The server's number for the connection. */
  get id(): number {
    return this.link.connection.threadId;
  }

  /** The one that the URL names. */
  get database(): string | null {
    return this.link.connection.config.database ?? null;
  }

  /** mysql2's connection itself. */
  get driver(): Connection {
    return this.link.connection;
  }

  /** As of the last statement that succeeded and gave no rows. */
  get isInTransaction(): boolean {
    return (this.status & IN_TRANSACTION) !== 0;
  }

  get isLost(): boolean {
    return this.link.socket.destroyed;
  }

  onceLost(listener: () => void): void {
    this.link.socket.once("close", listener);
  }

  /** A literal for this session, whatever its sql_mode. */
  readonly quote = (value: Cell): string =>
    this.status & NO_BACKSLASH_ESCAPES ? quoteValueInAnyMode(value) : quoteValue(value);

  private send(
    sql: string,
    { onFields, onRow, onRowBytes, infile }: Receiver,
  ): Promise<ResultSetHeader | undefined> {
    const { connection, socket } = this.link;
    let onClose = (): void => undefined;
    return new Promise<ResultSetHeader | undefined>((resolve, reject) => {
      onClose = () => reject(connectionLostError(socket.errored ?? "The connection was closed"));
      if (socket.destroyed) return onClose();
      socket.once("close", onClose);
      let header: ResultSetHeader | undefined;
      const guarded = (work: () => void): void => {
        try {
          work();
        } catch (error) {
          reject(error);
          this.drop();
        }
      };
      const query = connection
        .query({ sql: withOwnDigest(sql), ...(infile && { infileStreamFactory: () => infile }) })
        .on("fields", (fields: unknown) => {
          if (!fields) return;
          const named = takeNames(fields as FieldPacket[]);
          guarded(() => onFields?.(named));
        })
        .on("result", (result: unknown) => {
          if (Array.isArray(result)) guarded(() => onRow?.(result));
          else header = result as ResultSetHeader;
        })
        .on("error", (error) => reject(toQueryError(error, sql)))
        .on("end", () => resolve(header));
      if (onRowBytes) takeRowBytes(query, onRowBytes);
    }).finally(() => socket.off("close", onClose));
  }

  private async exchange(
    sql: string,
    receiver: Receiver,
    signal: AbortSignal | undefined,
  ): Promise<Completion> {
    // A KILL that is still on its way would hit this statement.
    await this.killing;
    if (signal?.aborted) throw cancelledError();
    const running: NonNullable<Session["running"]> = {};
    this.running = running;
    const cancel = (): void => void this.cancel();
    signal?.addEventListener("abort", cancel);
    const timer = this.timeoutMs
      ? setTimeout(() => this.cancel(timeoutError), this.timeoutMs)
      : undefined;
    const noteEnd = this.lender.noteStatement();
    try {
      const header = await this.send(sql, receiver);
      // A killed SLEEP() or BENCHMARK() gives a row as if all were well. A write that ended stands.
      if (running.stoppedBy && !header) throw running.stoppedBy();
      this.status = header?.serverStatus ?? this.status;
      noteEnd(false);
      return completionOf(header);
    } catch (error) {
      noteEnd(true);
      throw this.explain(error, running.stoppedBy);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", cancel);
      this.running = undefined;
    }
  }

  private explain(error: unknown, stoppedBy: (() => StudioError) | undefined): unknown {
    if (!isStudioError(error, "connection_lost")) return stoppedBy?.() ?? error;
    this.drop();
    // Without an answer to the KILL, nobody knows how far the statement came.
    return stoppedBy === cancelledError ? cancelledError() : error;
  }

  private async collect(
    sql: string,
    parameters: Cell[],
    signal: AbortSignal | undefined,
  ): Promise<Result> {
    let fields: FieldPacket[] = [];
    let rows: Row[] = [];
    let decode = rowDecoder(fields);
    let room = MAX_RESULT_BYTES;
    const receiver: Receiver = {
      onFields(next) {
        fields = next;
        rows = [];
        decode = rowDecoder(next);
      },
      onRow(raw) {
        for (const bytes of raw) room -= bytes?.length ?? 0;
        if (room < 0) throw tooLargeError();
        rows.push(decode(raw));
      },
    };
    const completion = await this.exchange(
      withValues(sql, parameters, this.quote),
      receiver,
      signal,
    );
    if (this.failsOnWarnings && completion.warningCount > 0) await this.assertNoWarnings();
    return { ...completion, rows, fields, columns: fields.map(({ name }) => name) };
  }

  private async assertNoWarnings(): Promise<void> {
    const warning = (await this.readWarnings()).find(
      ({ errno }) => !HARMLESS_WARNINGS.includes(errno),
    );
    if (warning) throw warningError(warning);
  }

  /** Each `?` takes one of `parameters`, as a quoted string or NULL. */
  run(sql: string, parameters: Cell[] = []): Promise<Result> {
    return this.collect(sql, parameters, this.signal);
  }

  /** Like `run`, but deaf to the abort signal: for COMMIT, ROLLBACK and bookkeeping. */
  runToEnd(sql: string, parameters: Cell[] = []): Promise<Result> {
    return this.collect(sql, parameters, undefined);
  }

  /** Like `run`, but it keeps no rows, so it has no size limit. It does not look at warnings. */
  stream(sql: string, receiver: Receiver): Promise<Completion> {
    return this.exchange(sql, receiver, this.signal);
  }

  /** For the studio's own queries: each row by its columns' aliases. Numbers are text too. */
  async select<T = Record<string, Cell>>(sql: string, parameters: Cell[] = []): Promise<T[]> {
    const { columns, rows } = await this.run(sql, parameters);
    return rows.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]])) as T);
  }

  async value(sql: string, parameters: Cell[] = []): Promise<Cell> {
    return (await this.run(sql, parameters)).rows[0]?.[0] ?? null;
  }

  /** Those of the last statement. */
  async readWarnings(): Promise<ServerWarning[]> {
    const { rows } = await this.runToEnd("SHOW WARNINGS LIMIT 1000");
    return rows.map(([level, errno, message]) => ({
      level: level ?? "",
      errno: Number(errno),
      message: message ?? "",
    }));
  }

  /** A statement that fails is undone by itself, and spoils nothing else. */
  attempt<T>(step: () => Promise<T>): Promise<T> {
    return step();
  }

  /** Runs steps under another signal than the session's own. */
  async under<T>(other: AbortSignal | undefined, steps: () => Promise<T>): Promise<T> {
    const { signal } = this;
    this.signal = other;
    return steps().finally(() => {
      this.signal = signal;
    });
  }

  /** Runs steps that must finish even if the caller cancels meanwhile. */
  regardless<T>(steps: () => Promise<T>): Promise<T> {
    return this.under(undefined, steps);
  }

  /** Ends a transaction whose outcome no longer matters. */
  async rollBack(): Promise<void> {
    this.failsOnWarnings = false;
    await this.runToEnd("ROLLBACK AND NO CHAIN NO RELEASE").catch(() => this.drop());
  }

  /** Clears variables, locks and temporary tables. False if the connection is still not as new. */
  async reset(): Promise<boolean> {
    if (!this.isReusable || this.isLost) return false;
    const timer = setTimeout(() => this.drop(), GRACE_MS);
    const failure = await new Promise((resolve) => this.driver.reset(resolve));
    clearTimeout(timer);
    const found = failure
      ? undefined
      : await this.runToEnd("SELECT DATABASE()").catch(() => undefined);
    return found?.rows[0]?.[0] === this.database;
  }

  /** Stops the running statement on the server. It then fails with the error given. */
  async cancel(reason: () => StudioError = cancelledError): Promise<void> {
    const { running } = this;
    if (!running || running.stoppedBy) return;
    running.stoppedBy = reason;
    this.isReusable = false;
    const giveUp = (): void => void (this.running === running && this.drop());
    // A flood of rows would otherwise keep this process from getting the KILL out.
    this.driver.pause();
    this.killing = this.lender.killQuery().then((wasAsked) => wasAsked || giveUp());
    await this.killing;
    this.driver.resume();
    // Work without a time limit, such as an ALTER TABLE, may take long to undo itself.
    if (this.timeoutMs > 0) setTimeout(giveUp, GRACE_MS).unref();
  }

  /** Cuts the socket, which fails whatever is waiting on it. */
  drop(): void {
    this.isReusable = false;
    this.link.socket.destroy();
  }

  /** Gives the connection back to be closed, because it carries session state. */
  discard(): void {
    this.lender.giveBack(false);
  }

  release(): void {
    this.lender.giveBack(this.isReusable && !this.isInTransaction && !this.running);
  }
}
