import { useMemo, useState } from "react";
import { branchesTo, type Entry, type Line, linesOf } from "./tree";

/** The tree's visible lines. The branches that hold the current entry unfold when it is opened. */
export function useFolds(
  entries: Entry[],
  currentId: string,
): { lines: Line[]; isOpen(id: string): boolean; toggle(id: string): void } {
  const [open, setOpen] = useState<ReadonlySet<string>>(new Set());
  const branches = useMemo(() => branchesTo(currentId, entries) ?? [], [currentId, entries]);
  const place = [...branches, currentId].join("\n");
  const [revealed, setRevealed] = useState<string>();
  if (branches.length > 0 && revealed !== place) {
    setRevealed(place);
    setOpen(new Set([...open, ...branches]));
  }
  const lines = useMemo(() => linesOf(entries, (id) => open.has(id)), [entries, open]);
  function toggle(id: string): void {
    const next = new Set(open);
    if (!next.delete(id)) next.add(id);
    setOpen(next);
  }
  return { lines, isOpen: (id) => open.has(id), toggle };
}
