import { join } from "node:path";
import type { ErrorBody } from "../../../contracts/errors";
import type { Warning } from "../../../contracts/migrations";
import { historyError } from "../errors";
import { hasUndoWord, isRepeatable, undoIdsAmong, undoMatcher, versionOf } from "./file-names";

export interface FolderEntry {
  id: string;
  name: string;
  file: string;
}

export interface UndoFile extends FolderEntry {
  /** Its name fits another migration too. */
  isShared: boolean;
}

/** What the names in a folder of one file per migration say. */
export interface FolderEntries {
  forward: FolderEntry[];
  undoIds: string[];
  /** By a migration's id, the files whose names say that they undo it. */
  undoFiles: Map<string, UndoFile[]>;
  warnings: Warning[];
}

export function entriesOf(dir: string, names: string[], ignore: string[]): FolderEntries {
  const all = names
    .filter((name) => !ignore.includes(name))
    .map((name) => ({ id: name.replace(/\.\w+$/, ""), name, file: join(dir, name) }));
  const undoIds = undoIdsAmong(all.map(({ id }) => id));
  const forward = all.filter(({ id }) => !undoIds.has(id));
  assertDistinct(forward);
  const versions = new Set(forward.map(({ id }) => versionOf(id)));
  const orphans = all.filter(({ id }) => undoIds.has(id) && !versions.has(versionOf(id)));
  const warnings = orphans.map(({ name }) => ({
    message: `${name} is never run.`,
    why: "Its name marks it as an undo, though the folder has no migration with its number.",
    fix: "If it is a migration, rename it. If not, add its name to migrations.ignore in the config.",
  }));
  const undoFiles = undoFilesOf(
    forward,
    all.filter(({ id }) => undoIds.has(id)),
  );
  return { forward, undoIds: [...undoIds], undoFiles, warnings };
}

function undoFilesOf(forward: FolderEntry[], undos: FolderEntry[]): Map<string, UndoFile[]> {
  const undoneBy = undoMatcher(forward.map(({ id }) => id));
  const files = new Map<string, UndoFile[]>();
  for (const undo of undos) {
    const ids = undoneBy(undo.id);
    for (const id of ids)
      files.set(id, [...(files.get(id) ?? []), { ...undo, isShared: ids.length > 1 }]);
  }
  return files;
}

function assertDistinct(entries: FolderEntry[]): void {
  const names = new Map<string, string>();
  for (const { id, name, file } of entries) {
    const other = names.get(id);
    if (other)
      throw historyError(
        `${file}:1`,
        "two files have one id.",
        `${other} is also "${id}".`,
        "Rename one of them.",
      );
    names.set(id, name);
  }
}

export interface Doubts {
  refusal?: ErrorBody;
  caution?: Warning;
}

/**
 * Returns a function that says what is doubtful about an entry's name, given the others in its
 * folder.
 */
export function nameChecker(entries: FolderEntry[]): (entry: FolderEntry) => Doubts {
  // The whole prefix counts, so that `2024_01_02_a` and `2024_01_03_b` do not share a number.
  const numberOf = (id: string): string | undefined =>
    /^[A-Za-z]?(\d+(?:[._-]\d+)*)/.exec(id)?.[1]?.replace(/^0+(?=\d)/, "");
  const byNumber = new Map<string | undefined, FolderEntry[]>();
  for (const entry of entries)
    byNumber.set(numberOf(entry.id), [...(byNumber.get(numberOf(entry.id)) ?? []), entry]);
  const isMostlyNumbered = (byNumber.get(undefined)?.length ?? 0) * 2 <= entries.length;

  return ({ id, name, file }) => {
    const number = numberOf(id);
    if (number === undefined)
      return isMostlyNumbered && !isRepeatable(id) ? { caution: unnumbered(name) } : {};
    const twin = byNumber.get(number)?.find((other) => other.id !== id);
    if (!twin) return {};
    return hasUndoWord(id)
      ? { refusal: likelyUndo(file, twin.name) }
      : { caution: sharedNumber(name, twin.name) };
  };
}

function unnumbered(name: string): Warning {
  return {
    message: `${name} will run as a migration, though it has no number.`,
    why: "The other files in its folder are numbered, so it may be a dump, a seed or a helper.",
    fix: "If it is no migration, move it, or add its name to migrations.ignore in the config.",
  };
}

function sharedNumber(name: string, twin: string): Warning {
  return {
    message: `${name} has the same number as ${twin}.`,
    why: "They run in the order of their names, which may not be the order they were written for.",
    fix: "Check the order. To change it, renumber the one that no database has applied.",
  };
}

function likelyUndo(file: string, twin: string): ErrorBody {
  return historyError(
    `${file}:1`,
    "this file may undo a migration.",
    `Its name speaks of undoing, and it has the same number as ${twin}.`,
    'If it is an undo, put ".down" before its extension. If not, give it a number of its own.',
  ).body;
}
