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
    this.text += chunk;
    return isLast || this.text.length > Math.min(2 * this.tried, MAX_RECORD_LENGTH)
      ? this.text
      : undefined;
  }

  keep(rest: string): void {
    this.text = rest;
    this.tried = rest.length;
  }
}
