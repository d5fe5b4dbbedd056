import type { Cell, Change, TableName } from "../databases/table-types";
import type { Database } from "../databases/types";
import { hidePasswords } from "../errors";

type Cells = Record<string, Cell>;

export interface AuditedChange {
  op: Change["op"];
  key: Cells;
  before: Cells | null;
  after: Cells | null;
  defaults?: string[];
}

/** The log is read by more people than should know a role's password. */
export function withoutPasswords(statement: string): string {
  const hidden = statement.replace(
    /(\bpassword\s+)(?:E'(?:[^'\\]|\\.|'')*'|'(?:[^']|'')*'|(\$\w*\$).*?\2)/gis,
    (all, keyword) => `${keyword ?? all}'***'`,
  );
  return hidden.replace(/\S+/g, hidePasswords);
}

/**
 * What a change expects is what it overwrites, or it fails. Whatever it does not name is read first. Where that is not
 * allowed, the write goes ahead with what is known.
 */
export async function describeChanges(
  { rows }: Database,
  table: TableName,
  changes: Change[],
): Promise<AuditedChange[]> {
  const touched = ({ values, defaults }: Change): string[] => [...values.keys(), ...defaults];
  const unknown = changes.filter(
    (change) =>
      change.op === "delete" || (change.op === "update" && touched(change).some((name) => !change.expected.has(name))),
  );
  const found = unknown.length
    ? await rows
        .readByKeys(
          table,
          unknown.map(({ key }) => key),
        )
        .catch(() => undefined)
    : undefined;
  const stored = new Map(
    unknown.map((change, index) => [
      change,
      found?.rows[index]?.map((cell, at): [string, Cell] => [found.columns[at]?.name ?? "", cell]),
    ]),
  );
  return changes.map((change) => {
    const { op, key, values, expected, defaults } = change;
    const before = [...(stored.get(change) ?? []), ...expected].filter(
      ([name]) => op === "delete" || touched(change).includes(name),
    );
    return {
      op,
      key: Object.fromEntries(key),
      before: op === "insert" ? null : Object.fromEntries(before),
      after: op === "delete" ? null : Object.fromEntries(values),
      ...(defaults.length && { defaults }),
    };
  });
}
