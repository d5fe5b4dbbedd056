import type { Interval, StatementHistory } from "../statements";
import type { Shelf } from "./shelf";

const PREFIX = "statements-";
const TEXTS = "statement-texts";
/** A day of intervals can pass a megabyte, so each snapshot stores only the parts that it changed. */
const PART_MS = 600_000;

const signatureOf = (intervals: Interval[]): string =>
  intervals.map(({ from, to }) => `${from}-${to}`).join();

/** Stores and restores the history of top statements. */
export class SavedStatements {
  /** By name, a signature of what is stored. */
  private saved = new Map<string, string>();
  private savedTexts = "";

  constructor(
    private readonly shelf: Shelf,
    private readonly history: StatementHistory,
  ) {}

  async restore(names: string[]): Promise<void> {
    const own = names.filter((name) => name.startsWith(PREFIX));
    const parts = await this.shelf.read<Interval[]>(own);
    const [texts = []] = await this.shelf.read<[string, string | null][]>([TEXTS]);
    this.history.restore(parts.flat(), texts);
    this.saved = new Map(own.map((name) => [name, ""]));
  }

  async save(): Promise<void> {
    const parts = new Map<string, Interval[]>();
    for (const interval of this.history.intervals) {
      const name = PREFIX + Math.floor(interval.from / PART_MS) * PART_MS;
      parts.set(name, [...(parts.get(name) ?? []), interval]);
    }
    const ids = [...this.history.texts.keys()].join();
    if (ids !== this.savedTexts) await this.shelf.write(TEXTS, [...this.history.texts]);
    this.savedTexts = ids;
    for (const [name, intervals] of parts) {
      const signature = signatureOf(intervals);
      if (this.saved.get(name) !== signature) await this.shelf.write(name, intervals);
      this.saved.set(name, signature);
    }
    const gone = [...this.saved.keys()].filter((name) => !parts.has(name));
    if (gone.length > 0) await this.shelf.remove(gone);
    for (const name of gone) this.saved.delete(name);
  }
}
