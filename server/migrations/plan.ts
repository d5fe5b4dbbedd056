import type { Database } from "../../contracts/engine";
import type { Script } from "../../contracts/migration-target";
import type {
  DatabaseStatus,
  Direction,
  MigrationSource,
  MigrationStatus,
  Plan,
  PlannedMigration,
  Target,
} from "../../contracts/migrations";
import { StudioError } from "../base/errors";
import { obstacleError } from "./errors";
import { emptyDownWarnings, routeBack } from "./rollback";
import { sha256 } from "./sources/migration-files";
import { danglingRefErrors } from "./targets";

function obstacleOf({ id, state, error }: MigrationStatus): Plan["obstacles"] {
  const resolve = `studio migration resolve ${id}`;
  const about = { code: "migration_blocked", migration: id, state } as const;
  switch (state) {
    case "failed":
      return [
        {
          ...about,
          message: `${id} failed partway.`,
          why: error ?? "Part of it ran outside a transaction.",
          fix: `Undo what it did and run "${resolve} --rolled-back", or finish it by hand and use --applied.`,
        },
      ];
    case "modified":
      return [
        {
          ...about,
          message: `${id} was modified after it was applied.`,
          why: "The file no longer says what ran on this database.",
          fix: `Restore the file, accept the edit with "${resolve} --applied", or go on with --allow modified.`,
        },
      ];
    case "missing":
      return [
        {
          ...about,
          message: `${id} is applied, but its file is missing.`,
          why: "It was deleted or renamed, or the database was migrated from another branch.",
          fix: "Restore the file or switch branch, or go on with --allow missing.",
        },
      ];
    default:
      return [];
  }
}

const MAX_QUOTED = 300;

function abridged(text: string): string {
  const line = text.replace(/\s*\n\s*/g, " ");
  return line.length > MAX_QUOTED ? `${line.slice(0, MAX_QUOTED)}…` : line;
}

export interface Planned {
  plan: Plan;
  scripts: Script[];
}

/** What a failed migration left behind comes first, so there is no way back until it is resolved. */
export function assertNoneFailed({ migrations }: DatabaseStatus): void {
  const [failed] = migrations.filter(({ state }) => state === "failed").flatMap(obstacleOf);
  if (failed) throw obstacleError(failed);
}

/** Works out what would run. It reads no database and writes nothing. */
export async function buildPlan(
  source: MigrationSource,
  database: Database,
  databaseStatus: DatabaseStatus,
  target: Target,
  direction: Direction = "up",
): Promise<Planned> {
  const [problem] = source.problems;
  if (problem) throw new StudioError(problem);
  const [dangling] = danglingRefErrors(source, source.refs.list());
  if (dangling) throw dangling;
  const isRollback = direction === "down";
  if (isRollback) assertNoneFailed(databaseStatus);
  const scripts = isRollback
    ? routeBack(source, databaseStatus, target)
    : source.route(databaseStatus, target);
  const late = new Set(
    databaseStatus.migrations.filter((status) => status.outOfOrder).map((status) => status.id),
  );
  const migrations: PlannedMigration[] = [];
  for (const script of scripts) {
    const outline = await database.migrations.outline(script);
    migrations.push({
      id: script.id,
      outOfOrder: late.has(script.id),
      ...(script.code && { isCode: true }),
      destructive:
        source.destructiveStepsOf?.(script.id) ??
        outline.steps
          .filter((step) => step.class === "destructive")
          .map(({ sql }) => abridged(sql)),
      ...outline,
    });
  }
  const begun = databaseStatus.migrations
    .filter(({ state }) => state !== "pending")
    .map(({ id, state }) => [id, state]);
  const content = [
    database.address,
    begun,
    databaseStatus.position,
    scripts.map(({ id, file, checksum, code }) =>
      code ? [id, checksum, code.hashOfHelpers(file)] : [id, checksum],
    ),
    // A file that holds both directions may give its down the same checksum.
    ...(isRollback ? [direction] : []),
  ];
  const emptyDowns = emptyDownWarnings(scripts);
  const plan: Plan = {
    id: sha256(JSON.stringify(content)).slice(0, 16),
    database: database.settings.name,
    source: source.kind,
    language: database.capabilities.language,
    ...(isRollback && { direction }),
    target,
    position: databaseStatus.position,
    migrations,
    readOnlyReason: databaseStatus.readOnlyReason ?? source.readOnlyReason,
    obstacles: databaseStatus.migrations.flatMap(obstacleOf),
    warnings: emptyDowns.length
      ? [...emptyDowns, ...(databaseStatus.warnings ?? [])]
      : databaseStatus.warnings,
    mayNeedBaseline: databaseStatus.mayNeedBaseline,
  };
  return { plan, scripts };
}
