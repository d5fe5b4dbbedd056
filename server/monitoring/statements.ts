import type { Activity, StatementTotals } from "../../contracts/activity";
import type { Clock } from "../../contracts/clock";
import type { TopStatements } from "../../contracts/monitoring";
import { systemClock } from "../base/clock";
import { SharedReading } from "../base/shared-reading";

export interface Interval {
  from: number;
  to: number;
  totalMs: number;
  top: StatementTotals[];
}

type Reading = Awaited<ReturnType<Activity["readStatements"]>>;

export const SNAPSHOT_EVERY_MS = 30_000;
const FRESH_MS = 4000;
export const KEPT_A_STEP = 100;
const SHOWN = 50;
const HOUR_MS = 3_600_000;

const timeOf = (totals: { totalMs: number }[]): number =>
  totals.reduce((sum, { totalMs }) => sum + totalMs, 0);

function combine(totals: StatementTotals[]): StatementTotals[] {
  const sums = new Map<string, StatementTotals>();
  for (const { id, calls, totalMs, rows } of totals) {
    const sum = sums.get(id) ?? { id, calls: 0, totalMs: 0, rows: 0 };
    sums.set(id, {
      id,
      calls: sum.calls + calls,
      totalMs: sum.totalMs + totalMs,
      rows: sum.rows + rows,
    });
  }
  return [...sums.values()].sort((a, b) => b.totalMs - a.totalMs).slice(0, KEPT_A_STEP);
}

/**
 * The server keeps only totals. Their growth from snapshot to snapshot gives any window of the last
 * day.
 */
export class StatementHistory {
  private readonly snapshots: SharedReading<Reading>;
  private readonly answers = new Map<number | null, SharedReading<TopStatements>>();
  private previous: { at: number; totals: Map<string, StatementTotals> } | undefined;
  /** The oldest first. */
  intervals: Interval[] = [];
  /** Of the statements in the intervals, since the server may forget them. Null for the studio's own. */
  texts = new Map<string, string | null>();

  constructor(private readonly clock: Clock = systemClock) {
    this.snapshots = new SharedReading(clock);
  }

  record(totals: StatementTotals[], at: number): void {
    const { previous } = this;
    this.previous = { at, totals: new Map(totals.map((own) => [own.id, own])) };
    if (!previous) return;
    const grown = totals.flatMap((own) => {
      const before = previous.totals.get(own.id);
      // A total that fell was reset, so all that it holds is new.
      if (!before || own.calls < before.calls || own.totalMs < before.totalMs - 1e-3) return own;
      if (own.calls === before.calls) return [];
      return {
        id: own.id,
        calls: own.calls - before.calls,
        totalMs: own.totalMs - before.totalMs,
        rows: own.rows - before.rows,
      };
    });
    const all = [
      ...this.intervals,
      { from: previous.at, to: at, totalMs: timeOf(grown), top: combine(grown) },
    ];
    this.intervals = [];
    for (const next of all.filter(({ to }) => at - to < 24 * HOUR_MS)) {
      const last = this.intervals.at(-1);
      // The older they are, the coarser they are kept.
      const widthMs = at - next.to > HOUR_MS ? HOUR_MS / 2 : SNAPSHOT_EVERY_MS;
      if (!last || next.to - last.from > widthMs) this.intervals.push(next);
      else
        Object.assign(last, {
          to: next.to,
          totalMs: last.totalMs + next.totalMs,
          top: combine([...last.top, ...next.top]),
        });
    }
  }

  refresh(activity: Activity, maxAgeMs: number): Promise<Reading> {
    return this.snapshots.get(maxAgeMs, async () => {
      const reading = await activity.readStatements();
      if ("totals" in reading) this.record(reading.totals, this.clock.now());
      else this.previous = undefined;
      // Those that are missing are asked for again with the next snapshot.
      await this.learnTexts(activity).catch(() => undefined);
      return reading;
    });
  }

  private async learnTexts(activity: Activity): Promise<void> {
    const ids = [...new Set(this.intervals.flatMap(({ top }) => top.map(({ id }) => id)))];
    const unknown = ids.filter((id) => !this.texts.has(id));
    if (unknown.length === 0) return;
    const found = await activity.readStatementTexts(unknown);
    this.texts = new Map(ids.map((id) => [id, found.get(id) ?? this.texts.get(id) ?? null]));
  }

  /** Goes on from stored intervals. The next snapshot starts anew, so nothing is counted twice. */
  restore(stored: Interval[], texts: [string, string | null][]): void {
    const all = [...stored, ...this.intervals].sort((a, b) => a.from - b.from || b.to - a.to);
    this.intervals = [];
    // They overlap if two studios wrote them, or if one stopped while it was merging old ones.
    for (const next of all)
      if (next.from >= (this.intervals.at(-1)?.to ?? 0)) this.intervals.push(next);
    this.texts = new Map([...texts, ...this.texts]);
    this.previous = undefined;
    this.answers.clear();
  }

  within(spanMs: number, now: number): Omit<Interval, "to"> {
    const intervals = this.intervals.filter(({ to }) => to > now - spanMs);
    return {
      from: intervals[0]?.from ?? now,
      totalMs: timeOf(intervals),
      top: combine(intervals.flatMap(({ top }) => top)),
    };
  }

  /** A span of null asks for all that the server has. */
  top(activity: Activity, spanMs: number | null): Promise<TopStatements> {
    const answer = this.answers.get(spanMs) ?? new SharedReading(this.clock);
    this.answers.set(spanMs, answer);
    return answer.get(FRESH_MS, async () => {
      const reading = await this.refresh(activity, FRESH_MS);
      if (!("totals" in reading))
        return { unavailable: reading, limited: null, since: null, statements: [] };
      const { from, totalMs, top } = spanMs
        ? this.within(spanMs, this.clock.now())
        : { from: null, totalMs: timeOf(reading.totals), top: combine(reading.totals) };
      const texts = await activity.readStatementTexts(top.map(({ id }) => id));
      for (const [id, text] of this.texts) if (text && !texts.has(id)) texts.set(id, text);
      const othersMs = totalMs - timeOf(top.filter(({ id }) => !texts.has(id)));
      const statements = top.flatMap((own) => {
        const query = texts.get(own.id);
        return query ? { ...own, query, share: own.totalMs / (othersMs || 1) } : [];
      });
      return {
        unavailable: null,
        limited: reading.limited,
        since: from,
        statements: statements.slice(0, SHOWN),
      };
    });
  }
}
