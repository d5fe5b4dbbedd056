import type { Database } from "../../contracts/engine";
import type { Mask, MaskedTable } from "../../contracts/masking";
import type { ReadWarning, RowSelection, Sort, TableName } from "../../contracts/tables";
import { filtersIn } from "../../lib/table-view";
import { StudioError } from "../base/errors";
import { findTable, labelOf, maskedError, shownColumns } from "../databases/shared/masking";

/** A table as a non-admin may use it. */
export interface TableAccess {
  /** For the engine, which then acts as if the masked columns were not there. */
  name: TableName;
  table: MaskedTable;
  mask: Mask;
}

export type Open = (name: TableName) => Promise<TableAccess>;

function hiddenError(name: TableName, why: string): StudioError {
  return new StudioError({
    code: "forbidden",
    message: `${labelOf(name)} is hidden, because this database has masked columns.`,
    why,
    fix: "Open the tables that it is made from, or ask an admin.",
  });
}

function unlistedError(name: TableName, { capabilities }: Database): StudioError {
  return new StudioError({
    code: "not_found",
    message: `There is no ${capabilities.nouns.table} ${labelOf(name)} that you may open.`,
    why: "It does not exist, is spelt in another case, or is one of the server's own, which can hold masked values.",
    fix: "Pick one from the list.",
  });
}

export function openTable(
  database: Database,
  mask: Mask,
  { schema, table }: TableName,
): TableAccess {
  const name = { schema, table };
  const found = findTable(mask, name);
  if (!found) throw unlistedError(name, database);
  if (found.whyHidden) throw hiddenError(name, found.whyHidden);
  if (found.masked.length === 0) return { name, table: found, mask };
  const columns = { shown: shownColumns(found), masked: found.masked };
  return { name: { ...name, mask: columns }, table: found, mask };
}

/** The engine would refuse these too, but as columns that do not exist. */
export function assertUnmasked(
  { table: { masked } }: TableAccess,
  { filters, sort = [] }: RowSelection & { sort?: Sort[] },
): void {
  const filtered = filtersIn(filters).find(({ column }) => masked.includes(column));
  if (filtered) throw maskedError(filtered.column, "filtered on");
  const sorted = sort.find(({ column }) => masked.includes(column));
  if (sorted) throw maskedError(sorted.column, "sorted by");
}

export function leftOutWarning(masked: string[]): ReadWarning {
  return { kind: "hidden-columns", message: `Masked, and left out: ${masked.join(", ")}.` };
}

/** Such a condition could name any column, so only the restricted login may run it. */
export function holdsOwnSql({ capabilities }: Database, { where }: RowSelection): boolean {
  return !capabilities.documents && Boolean(where?.trim());
}
