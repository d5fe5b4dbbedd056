import type { Database } from "../../contracts/engine";
import type { Direction, MigrationSource, Ref, Target } from "../../contracts/migrations";
import { StudioError } from "../base/errors";
import { currentStudioIfAny } from "../runtime/studio";
import { historyError } from "./errors";

export function danglingRefErrors(source: MigrationSource, refs: Ref[]): StudioError[] {
  return refs
    .filter((ref) => !source.findNode(ref.target))
    .map((ref) =>
      historyError(
        ref.place,
        `the ref "${ref.name}" points at nothing.`,
        `Its target "${ref.target}" is not in the history.`,
        `Move it with "studio migration ref set ${ref.name} TARGET", or delete it.`,
      ),
    );
}

/** In team mode, a ref may have the name of a database that is hidden from the caller. */
function describeRefs(refs: Ref[]): string {
  if (currentStudioIfAny()?.team) return "no ref of that name";
  return refs.length > 0 ? `its refs are: ${refs.map(({ name }) => name).join(", ")}` : "no refs";
}

/** Turns a migration's id, a hash or a ref's name into a node of the graph. */
export function findTarget(
  source: MigrationSource,
  refs: Ref[],
  wanted: string,
): Target & { node: string } {
  const node = source.findNode(wanted);
  if (node) return { node };
  const ref = refs.find((candidate) => candidate.name === wanted);
  if (ref) {
    const [dangling] = danglingRefErrors(source, [ref]);
    if (dangling) throw dangling;
    return { node: source.findNode(ref.target) ?? ref.target, ref: ref.name };
  }
  throw new StudioError({
    code: "not_found",
    message: `"${wanted}" is neither a migration nor a ref.`,
    why: `${source.dir} holds no migration with that id, and ${describeRefs(refs)}.`,
    fix: 'Take an id from "studio migration status", or create the ref with "studio migration ref set".',
  });
}

/**
 * What was asked for, or else the database's configured ref, or else the head. A rollback has
 * neither default: without a target it goes one migration back.
 */
export function targetFor(
  source: MigrationSource,
  database: Database,
  wanted: string | undefined,
  direction: Direction = "up",
): Target {
  const refs = source.refs.list();
  if (direction === "down")
    return wanted === undefined ? { node: null } : findTarget(source, refs, wanted);
  const name = wanted ?? database.settings.ref;
  const isHead =
    name === undefined ||
    (name === "head" && !source.findNode(name) && !refs.some((ref) => ref.name === name));
  return isHead ? { node: null } : findTarget(source, refs, name);
}
