import { randomUUID } from "node:crypto";
import type { Alert } from "../../../contracts/monitoring";
import type { Settings } from "../../../contracts/settings";

/** A fault that is there now. */
export type Fault = Pick<Alert, "title" | "summary" | "cause" | "effects">;

/** By rule. Null is all well; a rule that is left out cannot be judged now, and stays as it is. */
export type Verdicts = Map<string, Fault | null>;

type Timing = Pick<Settings["alerts"], "forMs" | "recoverMs">;

interface Watch {
  since: number;
  lastBadAt: number;
  bad: number;
  good: number;
  alert?: Alert;
}

export const KEPT_ALERTS = 100;
/** A queue that empties for a second now and then is still one fault. */
const MAX_GOOD_SHARE = 0.25;

/**
 * One database's alerts. A fault must last to fire, and stay away to recover, so one that comes and
 * goes is one alert.
 */
export class Alerts {
  private readonly watches = new Map<string, Watch>();
  /** The newest first. */
  history: Alert[] = [];

  constructor(private readonly database: string) {}

  firing(): Alert[] {
    return [...this.watches.values()].flatMap(({ alert }) => alert ?? []);
  }

  /** The ids of the health checks whose alerts fire. */
  failingChecks(): string[] {
    return this.firing().flatMap(({ rule }) => /^check:(.*)/.exec(rule)?.[1] ?? []);
  }

  /**
   * Goes on from stored alerts, so that one which fires is not raised again and still recovers.
   * Gives those that are news.
   */
  restore(stored: Alert[], now: number): Alert[] {
    const known = new Map(this.history.map((alert) => [alert.id, alert]));
    const news = stored.filter(
      ({ id, resolvedAt }) =>
        !known.has(id) || (resolvedAt !== null && known.get(id)?.resolvedAt === null),
    );
    for (const alert of news) known.set(alert.id, alert);
    this.history = [...known.values()].sort((a, b) => b.since - a.since);
    this.watches.clear();
    for (const alert of this.history.filter(({ resolvedAt }) => resolvedAt === null)) {
      // Two leaders that were cut off from each other may both have raised it.
      const later = this.watches.get(alert.rule);
      if (later) alert.resolvedAt = later.since;
      else
        this.watches.set(alert.rule, {
          since: alert.since,
          lastBadAt: now,
          bad: 1,
          good: 0,
          alert,
        });
    }
    return news.sort((a, b) => a.since - b.since);
  }

  /** Gives the alerts that have just fired or recovered. */
  judge(verdicts: Verdicts, now: number, timing: Timing): Alert[] {
    return [...verdicts].flatMap(
      ([rule, fault]) =>
        (fault ? this.noteBad(rule, fault, now, timing) : this.noteGood(rule, now, timing)) ?? [],
    );
  }

  private noteBad(rule: string, fault: Fault, now: number, { forMs }: Timing): Alert | undefined {
    const watch = this.watches.get(rule) ?? { since: now, lastBadAt: now, bad: 0, good: 0 };
    this.watches.set(rule, watch);
    watch.lastBadAt = now;
    watch.bad++;
    // The last seconds of a fault, as its queue drains, must not erase what caused it.
    if (watch.alert?.cause && !fault.cause && !rule.startsWith("check:")) return undefined;
    if (watch.alert) return void Object.assign(watch.alert, fault);
    if (now - watch.since < forMs) return undefined;
    const { database } = this;
    watch.alert = {
      id: randomUUID(),
      database,
      rule,
      ...fault,
      since: watch.since,
      resolvedAt: null,
      delivery: null,
    };
    this.history = [watch.alert, ...this.history].filter(
      (alert, rank) => rank < KEPT_ALERTS || alert.resolvedAt === null,
    );
    return watch.alert;
  }

  private noteGood(rule: string, now: number, { recoverMs }: Timing): Alert | undefined {
    const watch = this.watches.get(rule);
    if (!watch) return undefined;
    watch.good++;
    const isOver = watch.alert
      ? now - watch.lastBadAt >= recoverMs
      : watch.good > MAX_GOOD_SHARE * (watch.good + watch.bad);
    if (!isOver) return undefined;
    this.watches.delete(rule);
    return watch.alert && Object.assign(watch.alert, { resolvedAt: watch.lastBadAt });
  }
}
