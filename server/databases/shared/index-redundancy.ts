/** What decides whether one index of a table makes another needless, on any engine. */
export interface IndexShape {
  /** Whatever else two indexes must share to stand in for each other: method, filter, collation. */
  family: string;
  /** In order, each with whatever changes how it sorts. */
  keys: string[];
  /** Every column that it stores, where that can be more than its keys. */
  columns?: string[];
  /** Its first keys alone can serve a query. */
  isOrdered: boolean;
  /** Null unless it is unique. Equal where two indexes enforce it alike. */
  uniqueness: string | null;
  /** Something depends on it, so it stays even if another serves its reads. */
  isNeeded: boolean;
  isConstraint?: boolean;
}

/** Whether `other` serves every read that `index` does. */
function covers(other: IndexShape, index: IndexShape): boolean {
  return (
    other.family === index.family &&
    index.keys.every((key, place) => key === other.keys[place]) &&
    (index.columns ?? []).every((column) => other.columns?.includes(column))
  );
}

/** The one most worth keeping comes first. Equals stay in their order. */
export function byWorth<Index extends IndexShape>(indexes: Index[]): Index[] {
  const merits: ((index: Index) => number)[] = [
    (index) => Number(index.isNeeded),
    (index) => Number(index.isConstraint ?? false),
    (index) => Number(index.uniqueness !== null),
    (index) => index.columns?.length ?? 0,
  ];
  return indexes.toSorted((a, b) => merits.map((merit) => merit(b) - merit(a)).find(Boolean) ?? 0);
}

/** The index that this one can be dropped for, as a copy. Of two copies, only the lesser goes. */
export function originalOf<Index extends IndexShape>(
  index: Index,
  all: Index[],
): Index | undefined {
  if (index.isNeeded) return undefined;
  const ranked = byWorth(all);
  return ranked
    .slice(0, ranked.indexOf(index))
    .find(
      (other) =>
        covers(other, index) &&
        other.keys.length === index.keys.length &&
        (index.uniqueness === null || index.uniqueness === other.uniqueness),
    );
}

/** The longer indexes that this one can be dropped for, as their prefix. */
export function extensionsOf<Index extends IndexShape>(index: Index, all: Index[]): Index[] {
  if (index.isNeeded || !index.isOrdered || index.uniqueness !== null) return [];
  return byWorth(all).filter(
    (other) => covers(other, index) && other.keys.length > index.keys.length,
  );
}
