import { MAX_RECORD_LENGTH } from "./types";

/**
 * Text that holds no whole record yet. A long record is tried again only when its text has doubled,
 * not at each chunk.
 */
export class PendingText {
  private text = "";
  private tried = 0;

  /** All that is pending, or undefined while it is not worth another try. */
  add(chunk: string, isLast: boolean): string | undefined {
    const before = this.text;
    this.text += chunk;
    const isDue = isLast || this.text.length > Math.min(2 * this.tried, MAX_RECORD_LENGTH);
    // Unlike +, a join gives a string in one piece, whose characters are faster to read.
    return isDue ? [before, chunk].join("") : undefined;
  }

  keep(rest: string): void {
    this.text = rest;
    this.tried = rest.length;
  }
}
