import type { Mask, MaskedTable } from "../../../contracts/masking";
import type { TableName } from "../../../contracts/tables";
import { StudioError } from "../../base/errors";

export const labelOf = ({ schema, table }: TableName): string => `${schema}.${table}`;

export function findTable({ tables }: Mask, { schema, table }: TableName): MaskedTable | undefined {
  return tables.find((one) => one.schema === schema && one.table === table);
}

/** Some or all of it is masked. */
export const isRestricted = ({ masked, whyHidden }: MaskedTable): boolean =>
  masked.length > 0 || whyHidden !== undefined;

export function shownColumns({ columns, masked }: MaskedTable): string[] {
  return columns.map(({ name }) => name).filter((name) => !masked.includes(name));
}

/** A name for the restricted login of a database, short enough for every server. */
export function loginNameFor(database: string, writes: boolean): string {
  const stem = database.toLowerCase().replace(/[^a-z0-9_]/g, "_");
  return `${writes ? "masked" : "masked_ro"}_${stem}`.slice(0, 32);
}

/** Where a server cannot withhold single columns: the view that shows a table's others. */
export function maskedViewOf({ schema, table }: TableName): TableName {
  return { schema, table: `${table}_masked` };
}

/** `use` completes "It cannot be …". */
export function maskedError(name: string, use: string): StudioError {
  return new StudioError({
    code: "forbidden",
    message: `"${name}" is masked, so it cannot be ${use}.`,
    why: "The studio's config hides it from everyone but admins, and this could reveal or replace it.",
    fix: "Leave it out, or ask an admin.",
    details: { columns: [name] },
  });
}
