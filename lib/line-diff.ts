export interface DiffLine {
  /** A `gap` stands for unchanged lines that are left out. */
  kind: "same" | "removed" | "added" | "gap";
  text: string;
}

export const DIFF_MARKS: Record<DiffLine["kind"], string> = {
  same: " ",
  removed: "-",
  added: "+",
  gap: " ",
};

const CONTEXT_LINES = 3;
/** How far ahead the two sides are searched for a line that they share. */
const LOOK_AHEAD = 200;

function linesOf(text: string): string[] {
  return text === "" ? [] : text.replace(/(\r\n|\r|\n)$/, "").split(/\r\n|\r|\n/);
}

/** The fewest lines to pass over on each side before the two agree again. */
function nextMatch(old: string[], now: string[]): { removed: number; added: number } {
  for (let distance = 1; distance < old.length + now.length; distance++)
    for (let removed = 0; removed <= distance && removed < old.length; removed++)
      if (old[removed] === now[distance - removed]) return { removed, added: distance - removed };
  return { removed: old.length, added: now.length };
}

function withGaps(lines: DiffLine[]): DiffLine[] {
  const isShown = (index: number): boolean =>
    lines
      .slice(Math.max(index - CONTEXT_LINES, 0), index + CONTEXT_LINES + 1)
      .some(({ kind }) => kind !== "same");
  return lines.flatMap((line, index): DiffLine[] => {
    if (isShown(index)) return [line];
    return index === 0 || isShown(index - 1) ? [{ kind: "gap", text: "…" }] : [];
  });
}

/** Every changed line, with a few around it. It is not always the shortest such list. */
export function diffLines(before: string, after: string): DiffLine[] {
  const old = linesOf(before);
  const now = linesOf(after);
  const lines: DiffLine[] = [];
  let oldAt = 0;
  let nowAt = 0;
  while (oldAt < old.length || nowAt < now.length) {
    if (old[oldAt] === now[nowAt]) {
      lines.push({ kind: "same", text: old[oldAt++] as string });
      nowAt++;
      continue;
    }
    const oldAhead = old.slice(oldAt, oldAt + LOOK_AHEAD);
    const nowAhead = now.slice(nowAt, nowAt + LOOK_AHEAD);
    const { removed, added } = nextMatch(oldAhead, nowAhead);
    for (const text of oldAhead.slice(0, removed)) lines.push({ kind: "removed", text });
    for (const text of nowAhead.slice(0, added)) lines.push({ kind: "added", text });
    oldAt += removed;
    nowAt += added;
  }
  return withGaps(lines);
}
