// Finds the columns that the config's entries name. An entry that has lost its column masks
// whatever could be that column under a new name.

import type { ErrorBody } from "../../contracts/errors";
import type { ColumnName, LineageTable } from "../../contracts/masking";
import type { TableName } from "../../contracts/tables";
import { labelOf } from "../databases/shared/masking";

/** By entry: how things stood when it last named a column. */
export type Memory = Map<string, { columnIds: string[]; tables: Set<string> }>;

export interface Named {
  columns: ColumnName[];
  hidden: (TableName & { why: string })[];
  warnings: ErrorBody[];
}

type Found = ColumnName & { id: string | undefined };

/** Quotes and case are passed over, since masking a namesake too does no harm. */
const fold = (text: string): string => text.replace(/["`]/g, "").toLowerCase();

function columnsWhere(
  tables: LineageTable[],
  fits: (column: LineageTable["columns"][number], table: LineageTable) => boolean,
): Found[] {
  return tables.flatMap((one) =>
    one.columns
      .filter((column) => fits(column, one))
      .map(({ name, id }) => ({ schema: one.schema, table: one.table, column: name, id })),
  );
}

function warning(message: string, why: string): ErrorBody {
  const fix = "Correct the entry in the config, or remove it, and restart the studio.";
  return { code: "invalid_config", message, why, fix };
}

const listOf = (columns: ColumnName[]): string =>
  columns.map((one) => `${labelOf(one)}.${one.column}`).join(", ");

function withoutTable(entry: string, tables: LineageTable[], before?: Set<string>): Named {
  const columns = columnsWhere(tables, ({ name }) => fold(entry).endsWith(`.${fold(name)}`));
  const why = `It may be the table of the masked column "${entry}" under a new name.`;
  const newer = tables.filter((table) => before && !before.has(labelOf(table)));
  const guesses = [listOf(columns), ...newer.map(labelOf)].filter(Boolean).join(", ");
  const outcome = guesses
    ? `In case it was renamed, these are masked instead: ${guesses}.`
    : "No column has that name either, so this entry masks nothing.";
  return {
    columns,
    hidden: newer.map(({ schema, table }) => ({ schema, table, why })),
    warnings: [
      warning(`The masked column "${entry}" does not exist.`, `There is no such table. ${outcome}`),
    ],
  };
}

function withoutColumn(entry: string, owners: LineageTable[]): Named {
  const why = `Its masked column "${entry}" is missing, and may be there under a new name.`;
  return {
    columns: [],
    hidden: owners.map(({ schema, table }) => ({ schema, table, why })),
    warnings: [
      warning(
        `The masked column "${entry}" does not exist.`,
        `In case it was renamed, all of ${owners.map(labelOf).join(", ")} is hidden from everyone but admins.`,
      ),
    ],
  };
}

function findEntry(entry: string, tables: LineageTable[], memory: Memory): Named {
  const wanted = fold(entry);
  const owners = tables.filter((table) => wanted.startsWith(`${fold(labelOf(table))}.`));
  const named = columnsWhere(
    owners,
    ({ name }, table) => fold(`${labelOf(table)}.${name}`) === wanted,
  );
  const before = memory.get(entry);
  const ids = named.flatMap(({ id }) => id ?? []);
  const lostIds = before?.columnIds.filter((id) => !ids.includes(id)) ?? [];
  const renamed = lostIds.length
    ? columnsWhere(tables, ({ id }) => id !== undefined && lostIds.includes(id))
    : [];
  if (named.length > 0)
    memory.set(entry, { columnIds: [...ids, ...lostIds], tables: new Set(tables.map(labelOf)) });
  if (renamed.length > 0) {
    const message = `The masked column "${entry}" was renamed to ${listOf(renamed)}.`;
    const why = "It stays masked for now, but the studio forgets its old name at a restart.";
    return { columns: [...named, ...renamed], hidden: [], warnings: [warning(message, why)] };
  }
  if (named.length > 0) return { columns: named, hidden: [], warnings: [] };
  return owners.length ? withoutColumn(entry, owners) : withoutTable(entry, tables, before?.tables);
}

export function findEntries(entries: string[], tables: LineageTable[], memory: Memory): Named {
  const found = entries.map((entry) => findEntry(entry, tables, memory));
  return {
    columns: found.flatMap(({ columns }) => columns),
    hidden: found.flatMap(({ hidden }) => hidden),
    warnings: found.flatMap(({ warnings }) => warnings),
  };
}
