const plain = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]/g, "");

/** How many letters must be added, dropped or changed to turn one word into the other. */
function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (const [row, letter] of [...from].entries()) {
    const line = [row + 1];
    for (const [column, other] of [...to].entries()) {
      const changed = (above[column] ?? 0) + (letter === other ? 0 : 1);
      line.push(Math.min(changed, (above[column + 1] ?? 0) + 1, (line[column] ?? 0) + 1));
    }
    above = line;
  }
  return above[to.length] ?? 0;
}

/** The known name that `name` is probably a misspelling of. Case and punctuation do not count. */
export function nearMiss(name: string, known: Iterable<string>): string | undefined {
  const typed = plain(name);
  let best: { name: string; distance: number } | undefined;
  for (const candidate of known) {
    const wanted = plain(candidate);
    const allowed = wanted.length > 5 ? 2 : 1;
    if (Math.abs(wanted.length - typed.length) > allowed) continue;
    const distance = editDistance(typed, wanted);
    if (distance <= allowed && (!best || distance < best.distance))
      best = { name: candidate, distance };
  }
  return best?.name;
}
