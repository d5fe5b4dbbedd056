import type { Duplex } from "node:stream";
import type { Connection, PoolClient, Submittable } from "pg";

/**
 * Takes a stretch of the data, which may end within a row, and the number of rows that begin in it.
 */
export type CopyConsumer = (data: Buffer, rows: number) => Promise<void>;

const [COPY_DATA, COPY_DONE, ERROR] = Buffer.from("dcE");
const HEADER_BYTES = 5;
const BATCH_BYTES = 256 * 1024;
/** How long the rows of a slow query wait for a batch to fill. */
const LINGER_MS = 50;
const NOTHING = Buffer.alloc(0);

const endsCopy = (kind: number | undefined): boolean => kind === COPY_DONE || kind === ERROR;

/**
 * The server sends each row as a message, and the driver would make several objects of each. So
 * this reads the socket in the driver's place while the rows last, and hands it every other
 * message.
 */
class CopyOut implements Submittable {
  private socket: Duplex | undefined;
  private driver: (bytes: Buffer) => void = () => undefined;
  private halfHeader: Buffer = NOTHING;
  /** What is still to come of the current message. */
  private missing = 0;
  private inRow = false;
  private batch = { parts: [] as Buffer[], bytes: 0, rows: 0 };
  private timer: NodeJS.Timeout | undefined;
  private consumed = Promise.resolve();
  private waiting = 0;
  private rows = 0;

  constructor(
    private readonly sql: string,
    private readonly consume: CopyConsumer,
    private readonly resolve: (rows: number) => void,
    private readonly reject: (error: unknown) => void,
  ) {}

  submit(connection: Connection): void {
    this.socket = connection.stream;
    this.driver = this.socket.listeners("data")[0] as CopyOut["driver"];
    this.socket.on("data", this.read).off("data", this.driver);
    connection.query(this.sql);
  }

  private giveBack(): void {
    this.socket?.on("data", this.driver).off("data", this.read).resume();
    this.socket = undefined;
  }

  /** Gives where to read on: after a row's header, or at the start of any other message. */
  private startMessage(chunk: Buffer, at: number): number {
    this.inRow = chunk[at] === COPY_DATA;
    const skipped = this.inRow ? HEADER_BYTES : 0;
    this.missing = 1 + chunk.readUInt32BE(at + 1) - skipped;
    return at + skipped;
  }

  /** Moves the rows to the front of the chunk, over their headers. */
  private readonly read = (bytes: Buffer): void => {
    const chunk = this.halfHeader.length ? Buffer.concat([this.halfHeader, bytes]) : bytes;
    let at = 0;
    let kept = 0;
    let rows = 0;
    while (at < chunk.length) {
      if (this.missing === 0) {
        if (endsCopy(chunk[at]) || at + HEADER_BYTES > chunk.length) break;
        at = this.startMessage(chunk, at);
        rows += Number(this.inRow);
      }
      const length = Math.min(this.missing, chunk.length - at);
      if (this.inRow) {
        chunk.copyWithin(kept, at, at + length);
        kept += length;
      } else this.driver(Buffer.from(chunk.subarray(at, at + length)));
      at += length;
      this.missing -= length;
    }
    this.gather(chunk.subarray(0, kept), rows);
    const isOver = endsCopy(chunk[at]);
    this.halfHeader = isOver ? NOTHING : chunk.subarray(at);
    if (!isOver) return;
    this.giveBack();
    this.driver(chunk.subarray(at));
  };

  private gather(data: Buffer, rows: number): void {
    const { batch } = this;
    batch.parts.push(data);
    batch.bytes += data.length;
    batch.rows += rows;
    if (batch.bytes >= BATCH_BYTES) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), LINGER_MS);
  }

  /** One batch is read while another is written. Beyond that, the server waits. */
  private flush(): void {
    const { parts, bytes, rows } = this.batch;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.batch = { parts: [], bytes: 0, rows: 0 };
    this.rows += rows;
    if (bytes === 0) return;
    if (++this.waiting > 1) this.socket?.pause();
    this.consumed = this.consumed.then(async () => {
      await this.consume(Buffer.concat(parts, bytes), rows);
      if (--this.waiting <= 1) this.socket?.resume();
    });
    this.consumed.catch(this.reject);
  }

  /** After the batches under way, so that nothing is written once the failure is known. */
  handleError(error: unknown): void {
    clearTimeout(this.timer);
    this.giveBack();
    this.consumed.then(() => this.reject(error), this.reject);
  }

  handleCommandComplete(): void {}

  handleReadyForQuery(): void {
    this.flush();
    this.consumed.then(() => this.resolve(this.rows), this.reject);
  }
}

/**
 * Runs a COPY TO STDOUT, and gives the number of rows. If `consume` fails, the connection must be
 * closed.
 */
export function copyOut(client: PoolClient, sql: string, consume: CopyConsumer): Promise<number> {
  return new Promise(
    (resolve, reject) => void client.query(new CopyOut(sql, consume, resolve, reject)),
  );
}
