// What the sidebar lists, as a tree whose branches fold.
import { OBJECT_KINDS, type ObjectName, type ObjectSummary } from "@/contracts/objects";
import type { TableName, TableSummary } from "@/contracts/tables";

export interface Entry {
  id: string;
  /** A heading has neither a table nor an object. */
  heading?: ObjectName["kind"];
  table?: TableSummary;
  object?: ObjectSummary;
  children: Entry[];
}

export interface Line {
  entry: Entry;
  depth: number;
}

export const idOfTable = ({ schema, table }: TableName): string => `table\0${schema}\0${table}`;

export const idOfObject = ({ kind, schema, name, arguments: types = "" }: ObjectName): string =>
  `${kind}\0${schema}\0${name}\0${types}`;

export const entryOfTable = (table: TableSummary): Entry => ({
  id: idOfTable(table),
  table,
  children: [],
});

export const entryOfObject = (object: ObjectSummary): Entry => ({
  id: idOfObject(object),
  object,
  children: [],
});

/** MariaDB lists its sequences among the tables too. */
export function withoutSequences(tables: TableSummary[], objects: ObjectSummary[]): TableSummary[] {
  const sequences = new Set(
    objects
      .filter(({ kind }) => kind === "sequence")
      .map(({ schema, name }) => idOfTable({ schema, table: name })),
  );
  return tables.filter((table) => !sequences.has(idOfTable(table)));
}

/**
 * A schema's tables, and then a heading for each other kind of thing. Extensions belong to the whole
 * database, so every schema shows them. A partition whose parent is in another schema is in both.
 */
export function treeOf(schema: string, tables: TableSummary[], objects: ObjectSummary[]): Entry[] {
  const tableEntries = new Map(tables.map((table) => [idOfTable(table), entryOfTable(table)]));
  const objectEntries = objects.map(entryOfObject);
  const extensions = new Map(
    objectEntries
      .filter(({ object }) => object?.kind === "extension")
      .map((entry) => [entry.object?.name, entry]),
  );
  const headings = new Map(
    OBJECT_KINDS.map((kind): [string, Entry] => [kind, { id: kind, heading: kind, children: [] }]),
  );
  const top: Entry[] = [];
  for (const entry of tableEntries.values()) {
    const table = entry.table as TableSummary;
    const parent = table.partitionOf && tableEntries.get(idOfTable(table.partitionOf));
    (parent ?? extensions.get(table.extension))?.children.push(entry);
    const isFolded = parent ? parent.table?.schema === schema : Boolean(table.extension);
    if (table.schema === schema && !isFolded) top.push(entry);
  }
  for (const entry of objectEntries) {
    const object = entry.object as ObjectSummary;
    if (object.extension) extensions.get(object.extension)?.children.push(entry);
    else if (object.schema === schema || object.kind === "extension")
      headings.get(object.kind)?.children.push(entry);
  }
  return [...top, ...[...headings.values()].filter(({ children }) => children.length > 0)];
}

/** The ids of the branches that hold an entry. Undefined if the tree lacks it. */
export function branchesTo(id: string, entries: Entry[]): string[] | undefined {
  for (const entry of entries) {
    if (entry.id === id) return [];
    const below = branchesTo(id, entry.children);
    if (below) return [entry.id, ...below];
  }
  return undefined;
}

export function linesOf(entries: Entry[], isOpen: (id: string) => boolean, depth = 0): Line[] {
  return entries.flatMap((entry) => [
    { entry, depth },
    ...(isOpen(entry.id) ? linesOf(entry.children, isOpen, depth + 1) : []),
  ]);
}
