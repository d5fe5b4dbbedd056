import type { Database } from "../../contracts/engine";
import type { Evidence, IncidentSummary } from "../../contracts/incidents";
import type { MonitorState } from "../../contracts/monitoring";
import type { Project } from "../../contracts/project";
import { messageOf } from "../base/errors";
import { inMemory, rangeReaching } from "../monitoring/history/chunks";
import type { Shelf } from "../monitoring/history/shelf";
import { chartLoad } from "../monitoring/load";
import { monitorOf } from "../monitoring/monitor";
import { knownMigrationsAround, migrationsAround } from "./migrations";
import { readSessions, snapshotOf, unread, weightOf } from "./snapshot";
import { newIncidentId, writeEvidence, writeSummary } from "./store";
import { type Trouble, troubleOf } from "./troubles";

const SECOND_MS = 1000;
/** How far the charts reach to each side. */
const BEFORE_MS = 120_000;
export const AFTER_MS = 60_000;
/** Trouble that comes back this soon is the same incident. */
const PAUSE_MS = 5000;
export const SAVE_EVERY_MS = 3000;
/** The charts of a long incident change slowly. */
const OLD_MS = 300_000;
const SAVE_OLD_EVERY_MS = 60_000;
const LEDGER_RETRY_MS = 5000;

/** One incident, from its first second until the charts after it are complete. */
export class Recording {
  private weight = -1;
  private isCapturing = false;
  private hasChanged = false;
  private savedAt = -Infinity;
  private evidenceSavedAt = -Infinity;
  /** When the ledger is to be read next: at the start, at the end, and again after a failure. */
  private ledgerDueAt: number | undefined;

  constructor(
    private readonly database: Database,
    readonly summary: IncidentSummary,
    private evidence: Evidence,
  ) {}

  static open(database: Database, trouble: Trouble, state: MonitorState, since: number): Recording {
    const { kind, key, title, summary, severity } = trouble;
    const times = { startedAt: since, endedAt: null, lastSeenAt: state.point.at };
    const head = { id: newIncidentId(since), ...times, title, kind, key, summary, severity };
    const opened = { ...head, interrupted: false };
    const recording = new Recording(database, opened, {
      ...snapshotOf(trouble, state),
      ...unread("The server had not answered yet."),
      migrations: knownMigrationsAround(database, opened),
      timeline: { from: since, to: since, stepMs: SECOND_MS, points: [] },
      counters: state.counters,
      load: chartLoad([], SECOND_MS),
    });
    recording.ledgerDueAt = since;
    return recording;
  }

  /** One that an earlier process stored. It stays as it is, unless its trouble is still there. */
  static inherit(database: Database, summary: IncidentSummary, evidence: Evidence): Recording {
    const recording = new Recording(database, summary, evidence);
    recording.weight = evidence.sessions.filter(({ blockedBy }) => blockedBy.length > 0).length;
    return recording;
  }

  isContinuedBy({ key, diagnosis }: Trouble, at: number): boolean {
    const { summary } = this;
    if (key !== summary.key) return false;
    if (summary.endedAt === null) return true;
    const isSameCulprit = diagnosis?.culprit?.id === this.evidence.diagnoses[0]?.culprit?.id;
    return isSameCulprit && at - summary.endedAt <= (summary.interrupted ? AFTER_MS : PAUSE_MS);
  }

  /** Notes a second in which the trouble is there. */
  observe(trouble: Trouble, state: MonitorState): void {
    const { summary } = this;
    this.hasChanged ||= summary.endedAt !== null;
    Object.assign(summary, { lastSeenAt: state.point.at, endedAt: null, interrupted: false });
    const weight = weightOf(this.database, state) + (trouble.diagnosis?.effects.length ?? 0);
    const hasWorsened = trouble.severity === "fail" && summary.severity === "warn";
    if (this.isCapturing || (weight <= this.weight && !hasWorsened)) return;
    this.weight = Math.max(weight, this.weight);
    this.hasChanged = true;
    void this.capture(trouble, state);
  }

  end(isInterrupted: boolean): void {
    const { summary } = this;
    // An alert goes on firing for a while after its fault was last seen.
    const { history } = monitorOf(this.database).alerts;
    const alert = history.find(
      (one) => one.incidentId === summary.id && troubleOf(one).kind === summary.kind,
    );
    summary.lastSeenAt = alert?.resolvedAt ?? summary.lastSeenAt;
    summary.endedAt = summary.lastSeenAt + SECOND_MS;
    summary.interrupted = isInterrupted;
    this.ledgerDueAt = summary.endedAt;
    this.hasChanged = true;
  }

  private async capture(trouble: Trouble, state: MonitorState): Promise<void> {
    this.isCapturing = true;
    const read = await readSessions(this.database).catch((error: unknown) =>
      unread(messageOf(error)),
    );
    this.isCapturing = false;
    if (read.sessions.length === 0 && this.evidence.sessions.length > 0) return;
    this.evidence = { ...this.evidence, ...snapshotOf(trouble, state), ...read };
    this.summary.title = trouble.title;
    this.summary.summary = trouble.summary;
    if (trouble.severity === "fail") this.summary.severity = "fail";
    this.hasChanged = true;
  }

  /** Not awaited, since the ledger may be behind the very lock that is the trouble. */
  readLedgerIfDue(project: Project, at: number): void {
    if (this.ledgerDueAt === undefined || at < this.ledgerDueAt) return;
    this.ledgerDueAt = undefined;
    migrationsAround(project, this.database, this.summary).then(
      (found) => {
        // One that has been rolled back since is gone from the ledger, but it did run.
        const gone = this.evidence.migrations?.filter(
          ({ id }) => !found.some((one) => one.id === id),
        );
        this.evidence.migrations = [...(gone ?? []), ...found].sort((a, b) => a.at - b.at);
        this.hasChanged = true;
      },
      () => {
        this.ledgerDueAt ??= at + LEDGER_RETRY_MS;
      },
    );
  }

  isOver(at: number): boolean {
    return this.summary.endedAt !== null && at >= this.summary.endedAt + AFTER_MS;
  }

  isStored(): boolean {
    return !this.hasChanged && this.isOver(this.evidenceSavedAt);
  }

  /** The evidence, with the charts drawn up to the present. */
  current(): Evidence {
    const monitor = monitorOf(this.database);
    const { startedAt, endedAt } = this.summary;
    const now = monitor.state?.point.at ?? 0;
    const window = { from: startedAt - BEFORE_MS, to: Math.min(now, (endedAt ?? now) + AFTER_MS) };
    const range = rangeReaching(window.from, now);
    const { timeline } = this.evidence;
    // After a day the start has left the memory, and the charts stay as they are.
    if (!range || (timeline.points.length > 0 && window.to <= timeline.to)) return this.evidence;
    const { stepMs, points, load } = inMemory(monitor, range, window);
    this.evidence = {
      ...this.evidence,
      timeline: { ...window, stepMs, points },
      counters: monitor.state?.counters ?? [],
      load: chartLoad(load, stepMs),
    };
    return this.evidence;
  }

  async save(shelf: Shelf, at: number, isForced: boolean): Promise<void> {
    if (this.isStored()) return;
    const isUrgent = this.hasChanged || isForced || this.isOver(at);
    if (!isUrgent && at - this.savedAt < SAVE_EVERY_MS) return;
    const isLasting = this.summary.endedAt === null && at - this.summary.startedAt > OLD_MS;
    this.hasChanged = false;
    try {
      // The evidence goes first, so that whatever is listed can be opened.
      if (isUrgent || !isLasting || at - this.evidenceSavedAt >= SAVE_OLD_EVERY_MS) {
        await writeEvidence(shelf, this.summary.id, this.current());
        this.evidenceSavedAt = at;
      }
      await writeSummary(shelf, this.summary);
      this.savedAt = at;
    } catch (error) {
      this.hasChanged = true;
      throw error;
    }
  }
}
