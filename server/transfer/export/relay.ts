import { PassThrough } from "node:stream";

const BUFFERED_BYTES = 512 * 1024;

/** Holds a little of an export, for a reader that fetches it piece by piece. */
export interface Relay {
  sink: Sink;
  endWith(finished: Promise<unknown>): void;
  /** Null at the end. After the last piece of an export that failed, it rejects. */
  next(): Promise<Buffer | null>;
}

export function createRelay(): Relay {
  const stream = new PassThrough({ highWaterMark: BUFFERED_BYTES });
  const pieces: AsyncIterator<Buffer> = stream[Symbol.asyncIterator]();
  let outcome: Promise<unknown> | undefined;
  return {
    sink: (chunk) => new Promise((resolve) => stream.write(chunk, () => resolve())),
    endWith(finished) {
      outcome = finished;
      void finished.catch(() => undefined).then(() => stream.end());
    },
    async next() {
      const { done, value } = await pieces.next();
      if (!done) return value;
      await outcome;
      return null;
    },
  };
}

/** Takes the file's bytes, and settles when it is ready for more. */
export type Sink = (chunk: Buffer) => Promise<void>;
