import { randomBytes } from "node:crypto";
import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { from as copyFrom } from "pg-copy-streams";
import type { Session } from "../../connection/session";

/** A stretch of the spool. */
export interface Extent {
  start: number;
  end: number;
}

const CHUNK_BYTES = 1024 * 1024;

const [TAB, NEWLINE, BACKSLASH, N] = Buffer.from("\t\n\\N");

/** A value's own backslash is doubled, so only NULL starts with a backslash and an N. */
class NullCounter {
  nulls = 0;
  private field = 0;
  private offset = 0;
  private isEscaped = false;

  constructor(private readonly place: number) {}

  add(chunk: Buffer): void {
    // Searching is far quicker than looking at each byte, so rows without any NULL are passed over.
    const firstEnd = chunk.indexOf("\n") + 1;
    const lastEnd = chunk.lastIndexOf("\n") + 1;
    const rows = chunk.subarray(firstEnd, lastEnd);
    this.scan(chunk.subarray(0, firstEnd));
    if (rows.includes("\\N")) this.scan(rows);
    this.scan(chunk.subarray(lastEnd));
  }

  private scan(chunk: Buffer): void {
    let { field, offset, isEscaped } = this;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (byte === TAB || byte === NEWLINE) {
        field = byte === TAB ? field + 1 : 0;
        offset = 0;
        continue;
      }
      if (offset === 0) isEscaped = byte === BACKSLASH && field === this.place;
      else if (offset === 1 && isEscaped && byte === N) this.nulls++;
      offset++;
    }
    Object.assign(this, { field, offset, isEscaped });
  }
}

/**
 * Rows in COPY's text format, in a file that has no name. No other program can open it, and the
 * system frees it when this process ends, however it ends.
 */
export class Spool {
  size = 0;

  private constructor(private readonly file: FileHandle) {}

  static async create(): Promise<Spool> {
    const path = join(tmpdir(), `sluice-rows-${randomBytes(12).toString("hex")}`);
    const file = await open(path, "ax+", 0o600);
    await unlink(path);
    return new Spool(file);
  }

  async append(data: Buffer): Promise<void> {
    await this.file.appendFile(data);
    this.size += data.length;
  }

  async *read({ start, end }: Extent): AsyncGenerator<Buffer> {
    for (let at = start; at < end; ) {
      const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - at));
      const { bytesRead } = await this.file.read(buffer, 0, buffer.length, at);
      if (bytesRead === 0) throw new Error("The copied rows end too early.");
      at += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }

  /** The whole rows in the first chunk of an extent. */
  async *headOf(extent: Extent): AsyncGenerator<Buffer> {
    for await (const chunk of this.read(extent)) {
      yield chunk.subarray(0, chunk.lastIndexOf("\n") + 1);
      return;
    }
  }

  /** How many rows have NULL, which is written `\N`, in the field at this place. */
  async countNulls(extent: Extent, place: number): Promise<number> {
    const counter = new NullCounter(place);
    for await (const chunk of this.read(extent)) counter.add(chunk);
    return counter.nulls;
  }

  close(): Promise<void> {
    return this.file.close();
  }
}

/** Feeds rows to a COPY FROM STDIN. */
export function feed(session: Session, sql: string, rows: AsyncIterable<Buffer>): Promise<void> {
  return session.drive(sql, (client) => pipeline(rows, client.query(copyFrom(sql))), {
    streams: true,
  });
}
