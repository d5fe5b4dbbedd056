import { compareNaturally } from "../history-order";

const UNDO_WORD = /^(down|undo|rollback|revert)$/i;
const FORWARD_WORDS = ["up", "do", "deploy"];
const FLYWAY_UNDO = /^U\d[\d._]*__/;
const FLYWAY_VERSION = /^[VU](\d+(?:[._]\d+)*)__/;
const VERSION = /^[A-Za-z]?(\d+(?:\.\d+)*)/;

const wordsOf = (id: string): string[] => id.toLowerCase().split(/[._\s-]+/);

/** "1.1" for `V1_1__a`, and "7" for `007_a`. */
export function versionOf(id: string): string | undefined {
  const version = (FLYWAY_VERSION.exec(id) ?? VERSION.exec(id))?.[1];
  return version?.replaceAll("_", ".").replace(/\b0+(?=\d)/g, "");
}

export function hasUndoWord(id: string): boolean {
  return wordsOf(id).some((word) => UNDO_WORD.test(word));
}

/** The names that a migration could have if this were its undo. */
function partnersOf(id: string): string[] {
  const words = wordsOf(id);
  return words.flatMap((word, index) => {
    if (!UNDO_WORD.test(word)) return [];
    const forms = [
      words.toSpliced(index, 1),
      ...FORWARD_WORDS.map((forward) => words.with(index, forward)),
    ];
    return forms.map((form) => form.join(" "));
  });
}

/**
 * The ids that undo another: `U1__a`, `001.undo.a` and `a.rollback` always, and `a_down` only
 * beside `a` or `a_up`, since `0005_scale_down` goes forward.
 */
export function undoIdsAmong(ids: string[]): Set<string> {
  const names = new Set(ids.map((id) => wordsOf(id).join(" ")));
  const isUndo = (id: string): boolean =>
    FLYWAY_UNDO.test(id) ||
    id.split(".").some((part) => UNDO_WORD.test(part)) ||
    partnersOf(id).some((partner) => names.has(partner));
  return new Set(ids.filter(isUndo));
}

/** Returns a function that gives the migrations which an undo file's name could stand for. */
export function undoMatcher(forwardIds: string[]): (undoId: string) => string[] {
  const nameOf = (id: string): string => wordsOf(id).join(" ");
  const byKey = new Map<string, string[]>();
  for (const id of forwardIds) {
    // Flyway pairs by version alone.
    const keys = [nameOf(id), ...(/^V\d[\d._]*__/.test(id) ? [`U${versionOf(id)}`] : [])];
    for (const key of keys) byKey.set(key, [...(byKey.get(key) ?? []), id]);
  }
  return (undoId) => {
    const keys = FLYWAY_UNDO.test(undoId) ? [`U${versionOf(undoId)}`] : partnersOf(undoId);
    return [...new Set(keys.flatMap((key) => byKey.get(key) ?? []))];
  };
}

/** Flyway runs these after all numbered migrations. */
export function isRepeatable(id: string): boolean {
  return id.startsWith("R__");
}

/**
 * Ends the version with a character that sorts before the dot, so that `V1__a` comes before
 * `V1.1__b`.
 */
function sortKey(id: string): string {
  if (isRepeatable(id)) return `\uFFFF${id}`;
  return id
    .replace(FLYWAY_VERSION, (prefix) => prefix.replace(/_(?=\d)/g, "."))
    .replace(VERSION, "$&\u0001");
}

/** The order of a SQL folder. */
export function compareIds(a: string, b: string): number {
  return compareNaturally(sortKey(a), sortKey(b)) || compareNaturally(a, b);
}
