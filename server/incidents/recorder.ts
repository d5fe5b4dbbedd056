import type { Clock } from "../../contracts/clock";
import type { Database } from "../../contracts/engine";
import type { Evidence, IncidentSummary } from "../../contracts/incidents";
import type { Alert, MonitorState } from "../../contracts/monitoring";
import type { Project } from "../../contracts/project";
import { SharedReading } from "../base/shared-reading";
import type { Shelf } from "../monitoring/history/shelf";
import { monitorOf } from "../monitoring/monitor";
import { AFTER_MS, Recording, SAVE_EVERY_MS } from "./recording";
import { MAX_INCIDENTS, readEvidence, readSummaries, readSummary } from "./store";
import { explains, type Trouble, troubleOf, troublesIn } from "./troubles";

/** The most that are held while they cannot be stored. */
const MAX_IN_MEMORY = 50;
/** After this long without a reading, as when a laptop sleeps, nobody knows when trouble ended. */
const UNWATCHED_MS = 10_000;
const LIST_FRESH_MS = 5000;
/** An open record that nobody has stored for this long has lost its studio. */
const ABANDONED_MS = 5 * SAVE_EVERY_MS;

const cutShort = (summary: IncidentSummary): IncidentSummary => ({
  ...summary,
  endedAt: summary.lastSeenAt + 1000,
  interrupted: true,
});

/** Keeps a record of each diagnosis and outage of one database. */
export class Recorder {
  /** The oldest first. */
  private recordings: Recording[] = [];
  /**
   * Those that were recent when this process took over. They are never written unless their trouble
   * is seen here, since a second studio in the same folder may still be recording them.
   */
  private inherited: Recording[] = [];
  private stored: SharedReading<IncidentSummary[]>;

  constructor(
    private readonly database: Database,
    private readonly clock: Clock,
  ) {
    this.stored = new SharedReading(clock);
  }

  /** Takes in one second's state, and gives each alert that fires its record. */
  note(project: Project, state: MonitorState): void {
    const { at } = state.point;
    for (const recording of this.open())
      if (at - recording.summary.lastSeenAt > UNWATCHED_MS) recording.end(true);
    const { server } = monitorOf(this.database);
    const troubles = troublesIn(state, server.latest?.error ?? undefined);
    const seen = new Set(troubles.map((trouble) => this.observe(trouble, state, at)));
    for (const alert of state.alerts) {
      const own = this.recordOf(alert, state);
      if (own) seen.add(own);
    }
    for (const recording of this.open()) if (!seen.has(recording)) recording.end(false);
    this.fillIn(project, state);
    this.forget(at);
  }

  private fillIn(project: Project, state: MonitorState): void {
    const { at } = state.point;
    const { server } = monitorOf(this.database);
    // At a full pooler, the read would only lengthen the queue.
    const canAsk = server.current() && !state.point.pooler?.waiting;
    for (const recording of this.recordings) {
      if (canAsk) recording.readLedgerIfDue(project, at);
      // The charts are drawn for the last time now, while the memory has them at full resolution.
      if (recording.isOver(at)) recording.current();
    }
  }

  private open(): Recording[] {
    return this.recordings.filter(({ summary }) => summary.endedAt === null);
  }

  private observe(trouble: Trouble, state: MonitorState, since: number): Recording {
    const recording =
      [...this.inherited, ...this.recordings].findLast((one) =>
        one.isContinuedBy(trouble, state.point.at),
      ) ?? Recording.open(this.database, trouble, state, since);
    if (!this.recordings.includes(recording)) this.recordings.push(recording);
    this.inherited = this.inherited.filter((one) => one !== recording);
    recording.observe(trouble, state);
    return recording;
  }

  /** Links an alert to a record. Gives that record if it lasts only as long as the alert fires. */
  private recordOf(alert: Alert, state: MonitorState): Recording | undefined {
    const best = this.recordings
      .filter(({ summary }) => explains(summary, alert))
      .sort((a, b) => relevanceOf(b.summary) - relevanceOf(a.summary))[0];
    alert.incidentId ??= best?.summary.id;
    const trouble = troubleOf(alert);
    const linked = [...this.inherited, ...this.recordings].find(
      ({ summary }) => summary.id === alert.incidentId,
    );
    if (alert.incidentId && linked?.summary.kind !== trouble.kind) return undefined;
    const own = this.observe(trouble, state, alert.since);
    alert.incidentId = own.summary.id;
    return own;
  }

  private forget(at: number): void {
    const before = this.recordings.length;
    this.recordings = this.recordings.filter(
      (one, rank) => !one.isStored() && (!one.isOver(at) || rank >= before - MAX_IN_MEMORY),
    );
    if (this.recordings.length < before) this.stored = new SharedReading(this.clock);
    this.inherited = this.inherited.filter((one) => !one.isOver(at));
  }

  async save(shelf: Shelf, isForced: boolean): Promise<void> {
    const at = monitorOf(this.database).state?.point.at ?? 0;
    for (const recording of [...this.recordings]) await recording.save(shelf, at, isForced);
  }

  async restore(shelf: Shelf, names: string[]): Promise<void> {
    const now = this.clock.now();
    const summaries = await readSummaries(shelf, names);
    const inherited: Recording[] = [];
    for (const summary of summaries.filter(({ endedAt }) => endedAt === null).map(cutShort)) {
      const evidence =
        now - summary.lastSeenAt < AFTER_MS && (await readEvidence(shelf, summary.id));
      if (evidence) inherited.push(Recording.inherit(this.database, summary, evidence));
    }
    this.inherited = inherited;
    // Another leader may have carried on with those that this one began.
    this.recordings = this.recordings.filter(
      ({ summary: own }) =>
        !summaries.some(({ id, lastSeenAt }) => id === own.id && lastSeenAt > own.lastSeenAt),
    );
    this.stored = new SharedReading(this.clock);
  }

  private asItStands(summary: IncidentSummary): IncidentSummary {
    if (summary.endedAt !== null) return summary;
    const isAbandoned =
      this.clock.now() - summary.lastSeenAt > ABANDONED_MS ||
      this.inherited.some(
        ({ summary: { id, lastSeenAt } }) => id === summary.id && lastSeenAt === summary.lastSeenAt,
      );
    return isAbandoned ? cutShort(summary) : summary;
  }

  /** The newest first. Without a shelf, those that are in memory. */
  async list(shelf: Shelf | undefined): Promise<IncidentSummary[]> {
    const stored = shelf
      ? await this.stored.get(LIST_FRESH_MS, async () => readSummaries(shelf, await shelf.names()))
      : [];
    const all = [
      ...stored.map((summary) => this.asItStands(summary)),
      ...this.recordings.map(({ summary }) => ({ ...summary })),
    ];
    return [...new Map(all.map((summary) => [summary.id, summary])).values()]
      .sort((a, b) => b.startedAt - a.startedAt)
      .slice(0, MAX_INCIDENTS);
  }

  async find(
    shelf: Shelf | undefined,
    id: string,
  ): Promise<(IncidentSummary & Evidence) | undefined> {
    const recording = this.recordings.find(({ summary }) => summary.id === id);
    if (recording) return { ...recording.summary, ...recording.current() };
    if (!shelf) return undefined;
    const summary = await readSummary(shelf, id);
    const evidence = await readEvidence(shelf, id);
    return summary && evidence && { ...this.asItStands(summary), ...evidence };
  }
}

/** One that lasts comes before one that is over, and then a failure before a warning. */
function relevanceOf({ endedAt, severity }: IncidentSummary): number {
  return 2 * Number(endedAt === null) + Number(severity === "fail");
}

export function recorderOf(database: Database): Recorder {
  return database.state.get({
    name: "incidents",
    create: (clock) => new Recorder(database, clock),
  });
}
