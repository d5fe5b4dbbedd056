import type { Script } from "../../contracts/migration-target";
import type { DatabaseStatus, MigrationSource, Target, Warning } from "../../contracts/migrations";
import { StudioError } from "../base/errors";
import { listed } from "./schema/shared";

const MAX_NAMED = 5;

export function whyNoDown({ id, whyNoDown: reason }: Script): string {
  return reason ?? `No down migration was written for ${id}.`;
}

function nameSome(ids: string[]): string {
  const more = ids.length > MAX_NAMED ? ` and ${ids.length - MAX_NAMED} more` : "";
  return ids.slice(0, MAX_NAMED).join(", ") + more;
}

function noDownError(ids: string[], reasons: string[], fix: string): StudioError {
  return new StudioError({
    code: "migration_blocked",
    message: `${nameSome(ids)} cannot be rolled back without a down migration. Nothing was undone.`,
    why: listed(reasons),
    fix,
  });
}

function notReachedError(node: string): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: `The database cannot be rolled back to ${node}.`,
    why: "That migration is not applied, and a rollback only goes backward.",
    fix: 'Name the last migration to keep, or go forward with "studio migration apply".',
  });
}

/** The applied migrations that are no part of the target, in the order they ran. */
function toUndo(source: MigrationSource, status: DatabaseStatus, target: Target): Script[] {
  const applied = source.historyOf(status);
  if (target.node === null) return applied.slice(-1);
  if (status.migrations.some(({ id, state }) => id === target.node && state === "pending"))
    throw notReachedError(target.node);
  const kept = new Set(source.historyTo(target).map(({ id }) => id));
  return applied.filter(({ id }) => !kept.has(id));
}

/** A migration whose file is gone has no down, and is in the way if it ran after the target. */
function assertNoneMissing(status: DatabaseStatus, undone: Script[], target: Target): void {
  const order = status.history.filter(({ state }) => state === "applied").map(({ id }) => id);
  const starts = undone.map(({ id }) => order.indexOf(id));
  if (target.node !== null) starts.push(order.indexOf(target.node) + 1);
  const passed = new Set(order.slice(starts.length ? Math.min(...starts) : 0));
  const missing = status.migrations
    .filter(({ id, state }) => state === "missing" && passed.has(id))
    .map(({ id }) => id);
  if (missing.length === 0) return;
  throw noDownError(
    missing,
    missing.map((id) => `${id} is applied, but its file is missing.`),
    'Restore the file or switch branch. If you have undone it by hand, say so with "studio migration resolve ID --rolled-back".',
  );
}

/** The down scripts that take a database back to a target, the newest migration's first. */
export function routeBack(
  source: MigrationSource,
  status: DatabaseStatus,
  target: Target,
): Script[] {
  const undone = toUndo(source, status, target).toReversed();
  assertNoneMissing(status, undone, target);
  const lacking = undone.filter(({ down }) => !down);
  if (lacking.length > 0)
    throw noDownError(
      lacking.map(({ id }) => id),
      lacking.map(whyNoDown),
      "Write the down migration, roll back to a later target, or reverse the change with a new migration.",
    );
  return undone.flatMap(({ down }) => down ?? []);
}

/** A `down` function or method whose body holds at most comments. */
const EMPTY_FUNCTION =
  /\bdown\b[^(){};]*\([^()]*\)[^(){};]*\{(?:\s|\/\/.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*\}/;

/** The tools themselves run an empty down in code, so it is not refused as a blank SQL file is. */
export function emptyDownWarnings(scripts: Script[]): Warning[] {
  return scripts
    .filter(({ isDown, code, sql }) => isDown && code && EMPTY_FUNCTION.test(sql))
    .map(({ id }) => ({
      message: `The down migration of ${id} is empty.`,
      why: "A rollback makes it pending again, and leaves in place all that it did.",
      fix: "If it changed anything, write its down first.",
    }));
}
