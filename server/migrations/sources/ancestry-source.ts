import type { ErrorBody } from "../../../contracts/errors";
import type {
  LedgerEntry,
  LedgerSpec,
  Migrator,
  Script,
} from "../../../contracts/migration-target";
import type {
  DatabaseStatus,
  MigrationSource,
  MigrationStatus,
  SourceKind,
  Warning,
} from "../../../contracts/migrations";
import { EMPTY_TARGET } from "../../../contracts/migrations";
import { withAncestors } from "../../../lib/ancestry";
import { StudioError } from "../../base/errors";
import { type Descendant, parentsFirst } from "../history-order";
import { refsFile } from "../refs-file";

export interface Migration extends Script, Descendant {
  /** Other checksums that mean the same file, such as that of its other line endings. */
  equivalentChecksums: string[];
  /** Why it must not run. It matters only while the migration is pending. */
  refusal?: ErrorBody | undefined;
  /** Shown while it is pending. */
  caution?: Warning | undefined;
}

export interface AncestryHistory {
  kind: SourceKind;
  dir: string;
  migrations: Migration[];
  ledger: LedgerSpec;
  /** The files that undo a migration, and so are none. */
  undoIds?: string[];
  /** Of the migrations that another engine may keep in the same folder. Default: ".json". */
  neighbourExtension?: string;
  warnings?: Warning[];
}

const LEDGER_STATES: string[] = [
  "applied",
  "running",
  "failed",
  "rolled-back",
] satisfies LedgerEntry["state"][];

function assertKnownState({ id, state }: LedgerEntry): void {
  if (LEDGER_STATES.includes(state)) return;
  throw new StudioError({
    code: "migration_blocked",
    message: `The ledger gives ${id} the unknown state "${state}".`,
    why: "It was edited by hand, or written by a newer release of the studio. Whether that migration ran is not known.",
    fix: 'Upgrade the studio, or set the entry\'s state to "applied" or "failed".',
  });
}

function undoRanWarning(id: string): Warning {
  return {
    message: `${id} was run as a migration, though it is an undo.`,
    why: "The ledger records it. What it undid may be missing from this database.",
    fix: `Check the schema and the data. Then clear the entry with "studio migration resolve ${id} --rolled-back".`,
  };
}

function migrationStatusOf(
  id: string,
  migration: Migration | undefined,
  entry: LedgerEntry | undefined,
): MigrationStatus {
  if (!entry) return { id, state: "pending" };
  if (entry.state === "running") return { id, state: "pending", running: true };
  if (entry.state === "failed") return { id, state: "failed", error: entry.error ?? undefined };
  if (!migration) return { id, state: "missing" };
  // A tool that keeps no checksum leaves nothing to compare the file with.
  const matching = ["", migration.checksum, ...migration.equivalentChecksums];
  return { id, state: matching.includes(entry.checksum) ? "applied" : "modified" };
}

/**
 * Pending is decided by identity alone: a migration is pending when the ledger does not hold its
 * id.
 */
export function statusFrom(
  migrations: Migration[],
  history: LedgerEntry[],
  undoIds: string[] = [],
): DatabaseStatus {
  history.forEach(assertKnownState);
  const entries = new Map(
    history.filter((entry) => entry.state !== "rolled-back").map((entry) => [entry.id, entry]),
  );
  const undosRun = undoIds.filter((id) => entries.get(id)?.state === "applied");
  for (const id of undosRun) entries.delete(id);
  const warnings = [
    ...undosRun.map(undoRanWarning),
    ...migrations.flatMap(({ id, caution }) => (caution && !entries.has(id) ? caution : [])),
  ];
  const known = new Set(migrations.map((migration) => migration.id));
  const statuses = migrations.map((migration) =>
    migrationStatusOf(migration.id, migration, entries.get(migration.id)),
  );
  const landed = statuses
    .filter(({ state }) => state === "applied" || state === "modified")
    .map(({ id }) => id);

  const newest = migrations.findLastIndex(({ id }) => id === landed.at(-1));
  for (const status of statuses.slice(0, Math.max(newest, 0)))
    if (status.state === "pending") status.outOfOrder = true;

  const landedIds = new Set(landed);
  const passed = withAncestors(
    migrations,
    migrations.flatMap(({ id, parents }) => (landedIds.has(id) ? parents : [])),
  );
  const unknown = [...entries.values()].filter((entry) => !known.has(entry.id));
  const last = [...entries.keys()].at(-1);
  return {
    migrations: [
      ...statuses,
      ...unknown.map((entry) => migrationStatusOf(entry.id, undefined, entry)),
    ],
    position: landed.filter((id) => !passed.has(id)),
    offGraph: last !== undefined && !known.has(last) ? last : undefined,
    history,
    ...(warnings.length > 0 && { warnings }),
  };
}

function cannotResolve(id: string, why: string, fix: string): StudioError {
  return new StudioError({
    code: "migration_blocked",
    message: `${id} cannot be resolved that way.`,
    why,
    fix,
  });
}

async function resolveAsApplied(
  migrator: Migrator,
  { id, state }: MigrationStatus,
  migration: Migration | undefined,
): Promise<void> {
  if (!migration) throw cannotResolve(id, "Its file is missing.", "Restore the file first.");
  if (state !== "applied") await migrator.markApplied([migration]);
}

async function resolveAsRolledBack(
  migrator: Migrator,
  { id, state }: MigrationStatus,
): Promise<void> {
  if (state !== "failed" && state !== "missing")
    throw cannotResolve(
      id,
      `It is ${state}, not failed.`,
      'To undo an applied migration, use "studio migration rollback", or write a new one that reverses it.',
    );
  await migrator.markRolledBack(id);
}

/**
 * A history of migrations with parents, where reaching a target means applying every one of its
 * ancestors.
 */
export function ancestrySource({
  kind,
  dir,
  ledger,
  undoIds,
  warnings,
  neighbourExtension = ".json",
  ...history
}: AncestryHistory): MigrationSource {
  const migrations = parentsFirst(history.migrations);
  const byId = new Map(migrations.map((migration) => [migration.id, migration]));
  function upTo(ids: string[]): Migration[] {
    const wanted = withAncestors(migrations, ids);
    return migrations.filter(({ id }) => wanted.has(id));
  }
  return {
    kind,
    dir,
    migrations,
    nodes: migrations.map(({ id, parents }) => ({ id, kind: "migration", parents })),
    refs: refsFile(dir, neighbourExtension, (id) => byId.has(id)),
    ledger,
    problems: [],
    warnings,
    findNode: (text) => (byId.has(text) || text === EMPTY_TARGET ? text : undefined),
    historyTo: ({ node }) => (node === null ? migrations : upTo([node])),
    historyBefore: (id) => upTo(byId.get(id)?.parents ?? []),
    historyOf({ history: entries }) {
      const ran = entries.filter(({ state }) => state === "applied");
      // Migrations that were recorded together share a time, and then the history's order holds.
      const isTimed = ran.every(({ at }) => at);
      const timeOf = new Map(
        ran.map(({ id, at }, index) => [id, isTimed ? Date.parse(at ?? "") : index]),
      );
      return migrations
        .filter(({ id }) => timeOf.has(id))
        .sort((a, b) => (timeOf.get(a.id) ?? 0) - (timeOf.get(b.id) ?? 0));
    },
    statusOf: async (database, signal) =>
      statusFrom(migrations, await database.migrations.readLedger(ledger, signal), undoIds),
    route(databaseStatus, { node }) {
      const wanted = node === null ? undefined : withAncestors(migrations, [node]);
      const open = new Set(
        databaseStatus.migrations
          .filter(({ state }) => state === "pending" || state === "failed")
          .map(({ id }) => id),
      );
      const route = migrations.filter(({ id }) => open.has(id) && (wanted?.has(id) ?? true));
      const refusal = route.find((migration) => migration.refusal)?.refusal;
      if (refusal) throw new StudioError(refusal);
      return route;
    },
    apply: (database, { options, decide }) =>
      database.migrations.withLock(ledger, options, async (migrator) => {
        for (const script of await decide(
          statusFrom(migrations, await migrator.readLedger(), undoIds),
        ))
          await migrator.apply(script);
      }),
    resolve: (database, id, outcome, options) =>
      database.migrations.withLock(ledger, options, async (migrator) => {
        const status = statusFrom(migrations, await migrator.readLedger()).migrations.find(
          (other) => other.id === id,
        );
        if (!status)
          throw cannotResolve(
            id,
            "Neither the folder nor the ledger holds it.",
            'Take an id from "studio migration status".',
          );
        if (outcome === "applied") await resolveAsApplied(migrator, status, byId.get(id));
        else await resolveAsRolledBack(migrator, status);
      }),
  };
}
