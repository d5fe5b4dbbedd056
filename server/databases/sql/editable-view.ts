import type { Column, TableName } from "../../../contracts/tables";
import type { SqlTable } from "./table";

export type BaseColumn = Pick<Column, "name" | "generated" | "nullable" | "default">;

/** The one table that a view's rows come from, as the server reports it. */
export interface ViewBase extends TableName {
  id: string;
  /** Its unique sets of NOT NULL columns, the primary key first. */
  keys: string[][];
  /** By the name of each column that the view passes on unchanged. */
  origins: Map<string, BaseColumn>;
}

export const NOT_UPDATABLE =
  "This view does not show the rows of just one table, so a row of it has no key. Edit the tables under it.";

export const KEY_NOT_SHOWN =
  "This view does not show a whole key of its table, so a row cannot be identified for certain. Edit the table itself.";

/** The view with its table's keys. A string in place of `base` says why it has none. */
export function withBase<T extends SqlTable>(view: T, base: ViewBase | string): T {
  if (typeof base === "string") return { ...view, lockedReason: view.lockedReason ?? base };
  const { schema, table, id, keys, origins } = base;
  const columns = view.columns.map((column) => {
    const origin = origins.get(column.name);
    if (!origin) return { ...column, generated: true };
    const { generated, nullable } = origin;
    return { ...column, generated, nullable, default: column.default ?? origin.default };
  });
  const shownAs = (name: string): T["columns"] =>
    columns.filter((column) => origins.get(column.name)?.name === name).slice(0, 1);
  const uniqueKeys = keys
    .filter((key) => key.every((name) => shownAs(name).length > 0))
    .map((key) => key.flatMap(shownAs));
  const [key] = uniqueKeys;
  if (!key) return withBase(view, KEY_NOT_SHOWN);
  const names = new Map([...origins].map(([name, origin]) => [name, origin.name]));
  return { ...view, columns, uniqueKeys, key, base: { schema, table, id, columns: names } };
}

export function whyNoImport({ lockedReason, base }: SqlTable): string | undefined {
  return lockedReason ?? (base && `It is a view. Import into the table ${base.table}.`);
}
