import { createWriteStream, fdatasync, renameSync, type WriteStream } from "node:fs";
import { unlink } from "node:fs/promises";
import { finished } from "node:stream/promises";
import { promisify } from "node:util";

const SYNC_EVERY_MS = 250;

/** A file that is written under a temporary name, and renamed once all of it is on disk. */
export class WholeFile {
  readonly stream: WriteStream;
  private readonly partial: string;
  private timer: NodeJS.Timeout | undefined;
  private syncing: Promise<unknown> | undefined;

  constructor(
    private readonly path: string,
    mode: number | undefined,
  ) {
    this.partial = `${path}.${process.pid}.partial`;
    this.stream = createWriteStream(this.partial, { flush: true, mode }).on(
      "error",
      () => undefined,
    );
    // Sync while the data arrives. A single sync at the end would add seconds for a large file.
    this.stream.on("open", (fd) => {
      this.timer = setInterval(() => this.sync(fd), SYNC_EVERY_MS).unref();
    });
    this.stream.on("close", () => clearInterval(this.timer));
  }

  private sync(fd: number): void {
    if (this.stream.destroyed) return;
    // The system reports a failed sync only once, so that failure must fail the whole file.
    this.syncing ??= promisify(fdatasync)(fd)
      .catch((error: Error) => this.stream.destroy(error))
      .finally(() => {
        this.syncing = undefined;
      });
  }

  async keep(): Promise<void> {
    clearInterval(this.timer);
    await this.syncing;
    await finished(this.stream.end());
    renameSync(this.partial, this.path);
  }

  /** Removes the temporary file, if it is still there. */
  async tidy(): Promise<void> {
    // Wait until it is closed. A file that is still being opened would be left behind.
    await finished(this.stream.destroy()).catch(() => undefined);
    await unlink(this.partial).catch(() => undefined);
  }
}
