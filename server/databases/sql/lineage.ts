// For engines whose catalog gives a view or a generated column only as text. Whatever the text
// names counts as read, so a namesake can hide too much, but never too little.

import type { ColumnLink, LineageTable, ViewSource } from "../../../contracts/masking";
import type { ForeignKey } from "../../../contracts/tables";

const fold = (name: string): string => name.toLowerCase();

export const nameSet = (names: string[]): Set<string> => new Set(names.map(fold));

export const isNamed = (names: Set<string>, name: string): boolean => names.has(fold(name));

function namedColumns({ columns }: LineageTable, names: Set<string>): string[] {
  return columns.map(({ name }) => name).filter((name) => isNamed(names, name));
}

export function sourcesNamed(
  view: LineageTable,
  tables: LineageTable[],
  names: Set<string>,
  readsAllOf: (table: LineageTable) => boolean = () => false,
): ViewSource[] {
  return tables
    .filter((one) => one !== view && isNamed(names, one.table))
    .map((one) => ({
      schema: one.schema,
      table: one.table,
      columns: readsAllOf(one) ? undefined : namedColumns(one, names),
    }));
}

export function generatedLinks(
  owner: LineageTable,
  column: string,
  names: Set<string>,
): ColumnLink[] {
  const { schema, table } = owner;
  return namedColumns(owner, names).map((source) => ({
    from: { schema, table, column: source },
    to: { schema, table, column },
  }));
}

export function keyLinks({ name, from, to }: Omit<ForeignKey, "onDelete">): ColumnLink[] {
  return from.columns.map((column, place) => ({
    from: { schema: to.schema, table: to.table, column: to.columns[place] ?? "" },
    to: { schema: from.schema, table: from.table, column },
    foreignKey: name,
  }));
}
