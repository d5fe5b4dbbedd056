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

  private async *read({ start, end }: Extent): AsyncGenerator<Buffer> {
    for (let at = start; at < end; ) {
      const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - at));
      const { bytesRead } = await this.file.read(buffer, 0, buffer.length, at);
      if (bytesRead === 0) throw new Error("The copied rows end too early.");
      at += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }

  /** The whole rows in the first chunk of an extent. */
  async headOf(extent: Extent): Promise<Extent> {
    const { value } = await this.read(extent).next();
    const length = value ? (value as Buffer).lastIndexOf("\n") + 1 : 0;
    return { start: extent.start, end: extent.start + length };
  }

  /** Feeds an extent to a COPY FROM STDIN. */
  feed(session: Session, sql: string, extent: Extent): Promise<void> {
    return session.drive(
      sql,
      (client) => pipeline(this.read(extent), client.query(copyFrom(sql))),
      { streams: true },
    );
  }

  close(): Promise<void> {
    return this.file.close();
  }
}
