import { setTimeout as sleep } from "node:timers/promises";
import type { Unavailable } from "../../contracts/activity";
import type { Clock } from "../../contracts/clock";
import type { Database, EngineDatabase } from "../../contracts/engine";
import type { Values } from "../../contracts/monitoring";
import type { PrimaryPosition, ReplicaStatus, Replication } from "../../contracts/read-replicas";
import { isStudioError, messageOf } from "../base/errors";
import { SharedReading } from "../base/shared-reading";
import { isPassingFault } from "../databases/shared/connect-retry";
import { judge, placeAmong, unusable, type Verdict } from "./judge";
import { PositionHistory } from "./positions";

export const DEFAULT_MAX_LAG_MS = 10_000;

/** How long anyone waits for a replica's answer, and how long once it has failed to give one. */
const PATIENCE_MS = 1500;
const SHORT_PATIENCE_MS = 200;
/** With no history to go by, a replica gets a moment to reach the primary's position. */
const CATCH_UP_PAUSES_MS = [20, 80, 300];
/** A login that is refused would otherwise be tried each second, and fill the server's log. */
const REFUSED_PAUSE_MS = 15_000;

const NO_ANSWER = unusable("unreachable", "It does not answer.");

interface Watched {
  reading: SharedReading<Verdict>;
  latest?: Verdict;
  isRefused?: boolean;
}

function replicationOf({ replication, engine }: EngineDatabase): Replication {
  if (!replication) throw new Error(`${engine} has no read replicas.`);
  return replication;
}

/** Compares a database's read replicas with their primary. Callers at the same time share the work. */
class ReplicaWatch {
  private readonly history = new PositionHistory();
  private readonly primary: SharedReading<PrimaryPosition | Unavailable>;
  private readonly watched: Watched[] = [];
  /** Counts the reads that were routed, so that the replicas take turns. */
  turn = 0;
  /** By address, when each last broke off a read. */
  readonly brokeOffAt = new Map<string, number>();

  constructor(private readonly clock: Clock) {
    this.primary = new SharedReading(clock);
  }

  private readPrimary(database: Database): Promise<PrimaryPosition | Unavailable> {
    return this.primary.get(0, async () => {
      const at = this.clock.now();
      const reading = await replicationOf(database)
        .readAsPrimary()
        .catch((error: unknown) => ({
          why: `The primary's position cannot be read: ${messageOf(error)}`,
          fix: "",
        }));
      if ("position" in reading) this.history.add(reading, at);
      return reading;
    });
  }

  private async compare(database: Database, replica: EngineDatabase): Promise<Verdict> {
    const primary = await this.readPrimary(database);
    const maxLagMs = database.settings.maxReplicaLagMs ?? DEFAULT_MAX_LAG_MS;
    const isFirstLook = !this.watched.some(({ latest }) => latest);
    const pauses = isFirstLook ? [...CATCH_UP_PAUSES_MS] : [];
    for (;;) {
      const followed = await replicationOf(replica).readAsReplica();
      if ("why" in followed) return unusable("unknown", followed.why, followed.fix);
      if ("why" in primary) return unusable("unknown", primary.why, primary.fix);
      const place = placeAmong(followed, primary);
      if (typeof place === "string") return unusable("not-a-replica", place);
      if (place.position > primary.position && (await this.isAhead(database, place.position)))
        return unusable("not-a-replica", "It has changes that the primary lacks.");
      const { history, clock } = this;
      const verdict = judge(place, primary, { history, now: clock.now(), maxLagMs });
      if (verdict.state !== "behind" || pauses.length === 0) return verdict;
      await sleep(pauses.shift());
    }
  }

  /** As one is that follows a copy of the primary. It takes a reading of its own, begun after the replica's. */
  private async isAhead(database: Database, position: bigint): Promise<boolean> {
    const primary = await replicationOf(database).readAsPrimary();
    return "position" in primary && position > primary.position;
  }

  private async ask(
    database: Database,
    replica: EngineDatabase,
    index: number,
    waits: boolean,
  ): Promise<Verdict> {
    this.watched[index] ??= { reading: new SharedReading(this.clock) };
    const watched = this.watched[index];
    const asking = watched.reading.get(watched.isRefused ? REFUSED_PAUSE_MS : 0, async () => {
      watched.isRefused = false;
      watched.latest = await this.compare(database, replica).catch((error: unknown) => {
        watched.isRefused = isStudioError(error) && !isPassingFault(error.body.code);
        return unusable("unreachable", messageOf(error));
      });
      return watched.latest;
    });
    if (waits) return asking;
    const failure = watched.latest?.state === "unreachable" ? watched.latest : undefined;
    const waitMs = failure ? SHORT_PATIENCE_MS : PATIENCE_MS;
    const late = sleep(waitMs, failure ?? NO_ANSWER, { ref: false });
    watched.latest = await Promise.race([asking, late]);
    return watched.latest;
  }

  /** In the order of `replicaUrls`. It never rejects. Only with `waits` can it take as long as connecting may. */
  read(database: Database, waits = false): Promise<ReplicaStatus[]> {
    return Promise.all(
      database.readReplicas().map(async (replica, index) => ({
        address: replica.server.address,
        ...(await this.ask(database, replica, index, waits)),
      })),
    );
  }
}

export const hasReplicas = ({ settings }: EngineDatabase): boolean =>
  Boolean(settings.replicaUrls?.length);

export function watchOf({ state }: Database): ReplicaWatch {
  return state.get({ name: "read replicas", create: (clock) => new ReplicaWatch(clock) });
}

/** For the timeline: milliseconds by address, and a gap where the lag is unknown. */
export const lagsOf = (statuses: ReplicaStatus[]): Values =>
  Object.fromEntries(statuses.map(({ address, lagMs }) => [address, lagMs ?? undefined]));
