import type { TableName } from "../../../contracts/tables";
import { KEY_NOT_SHOWN } from "./editable-view";
import type { SqlColumn, SqlTable } from "./table";

/**
 * The table without the columns that the name's mask leaves out, so that no statement, key or
 * cursor can come to hold one. A column that is newer than the mask is left out too.
 */
export function withoutMasked<T extends SqlTable>(table: T, { mask }: TableName): T {
  if (!mask) return table;
  const isShown = ({ name }: SqlColumn): boolean => mask.shown.includes(name);
  const uniqueKeys = table.uniqueKeys.filter((key) => key.every(isShown));
  const lostKey = table.base && uniqueKeys.length === 0 ? KEY_NOT_SHOWN : null;
  return {
    ...table,
    columns: table.columns.filter(isShown),
    uniqueKeys,
    key: uniqueKeys[0] ?? [],
    lockedReason: table.lockedReason ?? lostKey,
  };
}
