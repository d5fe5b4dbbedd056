import type { Database } from "../../../contracts/engine";
import type { ErrorBody } from "../../../contracts/errors";
import type { StatePart } from "../../../contracts/state";
import { RANGE_NAMES, type Range } from "../../../lib/time-ranges";
import { chore } from "../../base/chore";
import { toErrorBody } from "../../base/errors";
import { log } from "../../base/log";
import { ROSTER } from "../../health/replication";
import { recorderOf } from "../../incidents/recorder";
import { expiredIncidents, INCIDENTS_KEPT_MS } from "../../incidents/store";
import type { Studio } from "../../runtime/studio";
import { monitorOf } from "../monitor";
import { expiredChunks, restoreChunks, saveChunks } from "./chunks";
import { SavedRoster } from "./saved-roster";
import { SavedStatements } from "./saved-statements";
import { ARCHIVE, type Shelf, shelfOf } from "./shelf";

/** How much of each resolution a studio that is killed can lose. */
const SAVE_EVERY_MS: Record<Range, number> = {
  "5m": 5000,
  "15m": 15_000,
  "1h": 30_000,
  "6h": 60_000,
  "24h": 60_000,
};
const PRUNE_EVERY_MS = 600_000;

/** Carries one database's history and incidents over a restart or a failover. */
class Keeper {
  /** Why the last attempt to store failed. */
  problem: ErrorBody | null = null;
  readonly save = chore("Saving the history", () =>
    this.saveDue().then(
      () => {
        this.problem = null;
      },
      (error: unknown) => {
        this.problem = toErrorBody(error);
        throw error;
      },
    ),
  );
  private readonly statements: SavedStatements;
  /** In team mode alone. In local mode, a restart is the way to forget a retired replica. */
  private readonly roster: SavedRoster | undefined;
  private readonly savedUpTo = new Map<Range, number>();
  private restoring: Promise<void> | undefined;
  private prunedAt = -Infinity;
  private savesAll = false;

  constructor(
    private readonly studio: Studio,
    private readonly database: Database,
    private readonly shelf: Shelf,
  ) {
    this.statements = new SavedStatements(shelf, monitorOf(database).statements);
    this.roster = studio.team && new SavedRoster(shelf, database.state.get(ROSTER));
  }

  /** Loads what was stored, as each new leader must. */
  restore(): Promise<void> {
    const loading = this.load();
    this.restoring = loading.catch(() => undefined);
    return loading;
  }

  /** Loads it once. History that cannot be read must not stop the sampling. */
  restored(): Promise<void> {
    this.restoring ??= this.load().catch((error: unknown) =>
      log.error(`The stored history cannot be read: ${toErrorBody(error).why}`),
    );
    return this.restoring;
  }

  /** Stores everything, due or not. */
  async flush(): Promise<void> {
    this.savesAll = true;
    await this.save();
    this.savesAll = false;
  }

  async close(): Promise<void> {
    if (this.studio.replicas?.leads() !== false) await this.flush();
  }

  private async load(): Promise<void> {
    const { shelf, database, studio } = this;
    const names = await shelf.names();
    await recorderOf(database).restore(shelf, names);
    await restoreChunks(shelf, monitorOf(database), studio.clock.now());
    await this.statements.restore(names);
    await this.roster?.restore(names);
    this.savedUpTo.clear();
  }

  private async saveDue(): Promise<void> {
    const { shelf, database, savesAll } = this;
    const monitor = monitorOf(database);
    const to = monitor.state?.point.at;
    if (to === undefined) return;
    await recorderOf(database).save(shelf, savesAll);
    await this.statements.save();
    await this.roster?.save(to);
    for (const range of RANGE_NAMES) {
      const from = this.savedUpTo.get(range);
      const waitMs = savesAll ? 1 : SAVE_EVERY_MS[range];
      if (from !== undefined && Math.abs(to - from) < waitMs) continue;
      await saveChunks(shelf, monitor, range, { from: Math.min(from ?? to, to), to });
      this.savedUpTo.set(range, to);
    }
    if (to - this.prunedAt >= PRUNE_EVERY_MS) await this.prune(to);
  }

  private async prune(now: number): Promise<void> {
    this.prunedAt = now;
    const names = await this.shelf.names();
    await this.shelf.remove([...expiredChunks(names, now), ...expiredIncidents(names, now)]);
    await this.studio.state.get(ARCHIVE).archive?.sweep(now - INCIDENTS_KEPT_MS);
  }
}

const KEEPER: StatePart<{ keeper?: Keeper }> = {
  name: "history keeper",
  create: () => ({}),
  dispose: ({ keeper }) => keeper?.close(),
};

/** Undefined in a studio that stores no history. */
export function keeperOf(studio: Studio, database: Database): Keeper | undefined {
  const kept = database.state.get(KEEPER);
  if (kept.keeper) return kept.keeper;
  const shelf = shelfOf(studio, database);
  if (shelf) kept.keeper = new Keeper(studio, database, shelf);
  return kept.keeper;
}
