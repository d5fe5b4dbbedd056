import { createWriteStream, fdatasync, renameSync, type WriteStream } from "node:fs";
import { unlink } from "node:fs/promises";
import { finished } from "node:stream/promises";
import { promisify } from "node:util";

const SYNC_EVERY_MS = 250;

/** A file that has another name until all of it is on the disk. */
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
    // The disk works while the data comes. Left to the end, a large file's sync would add seconds.
    this.stream.on("open", (fd) => {
      this.timer = setInterval(() => this.sync(fd), SYNC_EVERY_MS).unref();
    });
    this.stream.on("close", () => clearInterval(this.timer));
  }

  private sync(fd: number): void {
    if (this.stream.destroyed) return;
    // The system reports a failed sync only once, so it must fail the file.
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

  /** Removes what was not kept. */
  async tidy(): Promise<void> {
    // Not before it is closed, or a file that is still being opened would stay.
    await finished(this.stream.destroy()).catch(() => undefined);
    await unlink(this.partial).catch(() => undefined);
  }
}
