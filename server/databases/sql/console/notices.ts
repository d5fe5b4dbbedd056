import type { Notice } from "../../../../contracts/console";
import { plural } from "../../../../lib/format";

const MAX_NOTICES = 200;
const MAX_LENGTH = 2000;

export const shortened = (text: string): string =>
  text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text;

/** Gathers what the server says beside its results, until `stop`. */
export class NoticeLog {
  readonly heard: Notice[] = [];
  private dropped = 0;
  readonly stop: () => void;

  /** `listen` gives the function that stops it. */
  constructor(listen: (hear: (notice: Partial<Notice>) => void) => () => void) {
    this.stop = listen(this.hear);
  }

  private readonly hear = ({
    severity = "NOTICE",
    message = "",
    detail,
    hint,
  }: Partial<Notice>): void => {
    if (this.heard.length >= MAX_NOTICES) this.dropped++;
    else
      this.heard.push({
        severity,
        message: shortened(message),
        ...(detail && { detail: shortened(detail) }),
        ...(hint && { hint: shortened(hint) }),
      });
  };

  /** One more notice if some were left out, and else none. */
  overflow(): Notice[] {
    if (this.dropped === 0) return [];
    const message = `The console keeps ${MAX_NOTICES} notices of a run, and left out ${plural(this.dropped, "later one")}.`;
    return [{ severity: "WARNING", message }];
  }

  all(): Notice[] {
    return [...this.heard, ...this.overflow()];
  }
}
