import type { Clock } from "../../contracts/clock";
import type { Database } from "../../contracts/engine";
import type { IncidentMigration } from "../../contracts/incidents";
import type { LedgerEntry } from "../../contracts/migration-target";
import type { Project } from "../../contracts/project";
import { SharedReading } from "../base/shared-reading";
import { jobsOf } from "../migrations/jobs";
import { sourceOrEmpty } from "../migrations/sources/find-source";
import { lookupFor } from "../migrations/sources/lookup";

const FOLLOW_EVERY_MS = 60_000;

type Time = Pick<IncidentMigration, "at" | "notBefore">;

/** Reads when migrations ran from the ledger, so that those of any tool are included. */
class LedgerWatch {
  latest: IncidentMigration[] = [];
  private readonly reading: SharedReading<IncidentMigration[]>;
  private readonly following: SharedReading<void>;
  /** For a ledger that keeps no times: when each entry appeared. 0 for those that were there. */
  private noticed = new Map<string, Time>();
  private lookedAt: number | undefined;
  private needsFollowing = true;

  constructor(private readonly clock: Clock) {
    this.reading = new SharedReading(clock);
    this.following = new SharedReading(clock);
  }

  read(project: Project, database: Database, maxAgeMs: number): Promise<IncidentMigration[]> {
    return this.reading.get(maxAgeMs, async () => {
      const lookup = lookupFor(project, database);
      if (lookup.noneFor) return [];
      const source = await (await sourceOrEmpty(lookup)).asIn(database);
      const { history } = await source.statusOf(database);
      this.needsFollowing = history.every(({ at }) => !at);
      this.latest = this.withTimes(history, database);
      return this.latest;
    });
  }

  /** Only by looking now and then can the entries of a ledger without times be dated. */
  follow(project: Project, database: Database): void {
    if (!this.needsFollowing) return;
    const look = async (): Promise<void> => {
      const lookup = lookupFor(project, database);
      // A project without migrations costs no connection.
      if (!lookup.noneFor && (await sourceOrEmpty(lookup)).migrations.length > 0)
        await this.read(project, database, FOLLOW_EVERY_MS / 2);
    };
    // Whoever asks for the marks is told of a failure.
    this.following.get(FOLLOW_EVERY_MS, look).catch(() => undefined);
  }

  private withTimes(history: LedgerEntry[], database: Database): IncidentMigration[] {
    const now = this.clock.now();
    const jobs = jobsOf(database);
    const timeOf = ({ id, at }: LedgerEntry): Time => {
      if (at) return { at: Date.parse(at) };
      const job = jobs.findLast(({ applied }) => applied.some((done) => done.id === id));
      if (job) return { at: job.startedAt };
      const isNew = this.lookedAt !== undefined;
      return this.noticed.get(id) ?? (isNew ? { at: now, notBefore: this.lookedAt } : { at: 0 });
    };
    const entries = history.map((entry) => {
      const { id, state, by } = entry;
      return { id, state, by, ...timeOf(entry) };
    });
    this.noticed = new Map(entries.map(({ id, at, notBefore }) => [id, { at, notBefore }]));
    this.lookedAt = now;
    return entries;
  }
}

export function ledgerWatchOf({ state }: Database): LedgerWatch {
  return state.get({ name: "ledger watch", create: (clock) => new LedgerWatch(clock) });
}
