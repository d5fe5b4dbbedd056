import { historyError } from "./errors";

export interface Descendant {
  id: string;
  parents: string[];
  /** "file:line" of where its parents are declared. */
  place: string;
}

function compareValues<T extends string | bigint>(a: T, b: T): number {
  return a < b ? -1 : Number(a > b);
}

/** A part is a run of digits, or one other character. */
function compareParts(a: string, b: string): number {
  if (a === b) return 0;
  const areNumbers = /^\d/.test(a) && /^\d/.test(b);
  return areNumbers ? compareValues(BigInt(a), BigInt(b)) : compareValues(a, b);
}

/** "2_x" before "10_y". By code unit, so that the order is the same in every locale. */
export function compareNaturally(a: string, b: string): number {
  const left = a.match(/\d+|\D/g) ?? [];
  const right = b.match(/\d+|\D/g) ?? [];
  for (let index = 0; index < Math.min(left.length, right.length); index++) {
    const order = compareParts(left[index] as string, right[index] as string);
    if (order !== 0) return order;
  }
  return left.length - right.length || compareValues(a, b);
}

/**
 * Puts parents before children and otherwise keeps the given order. Iterative, as a history can be
 * thousands deep.
 */
export function parentsFirst<T extends Descendant>(migrations: T[]): T[] {
  const byId = new Map(migrations.map((migration) => [migration.id, migration]));
  const ordered = new Set<T>();
  for (const start of migrations) {
    const trail = [start];
    for (let current = trail.at(-1); current; current = trail.at(-1)) {
      const parentId = current.parents.find((id) => !ordered.has(byId.get(id) as T));
      if (parentId === undefined) {
        ordered.add(trail.pop() as T);
        continue;
      }
      const parent = byId.get(parentId);
      if (!parent) {
        throw historyError(
          current.place,
          `the parent "${parentId}" does not exist.`,
          `${current.id} names it as a parent, but no migration has that id.`,
          "Correct the name, or restore the missing migration.",
        );
      }
      if (trail.includes(parent)) {
        const cycle = [...trail.slice(trail.indexOf(parent)), parent];
        const declared =
          cycle.find((member) =>
            member.parents.some((id) => compareNaturally(id, member.id) >= 0),
          ) ?? current;
        throw historyError(
          declared.place,
          "the parents form a cycle.",
          `Each of these needs the next one first: ${cycle.map((member) => member.id).join(" → ")}.`,
          "Change one migration's parents so that the history has a beginning.",
        );
      }
      trail.push(parent);
    }
  }
  return [...ordered];
}
