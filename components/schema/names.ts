import type { SchemaMap } from "@/contracts/structure";
import type { TableName } from "@/contracts/tables";
import { formatSort } from "@/lib/table-view";

/** A table's id in the URL: `public,orders`, with quotes where a name needs them. */
export const tableId = ({ schema, table }: TableName): string =>
  formatSort([schema, table].map((column) => ({ column, descending: false })));

export const titleOf = ({ schema, table }: TableName, { defaultSchema }: SchemaMap): string =>
  schema === defaultSchema ? table : `${schema}.${table}`;

export function neighboursOf({ foreignKeys }: SchemaMap, id: string): Set<string> {
  const ends = foreignKeys.map(({ from, to }) => [tableId(from), tableId(to)]);
  return new Set([id, ...ends.filter((pair) => pair.includes(id)).flat()]);
}
