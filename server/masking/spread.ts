// Follows masked columns to the columns and views that would show their values.

import type { Lineage, LineageTable, Mask, MaskedTable, ViewSource } from "../../contracts/masking";
import type { TableName } from "../../contracts/tables";
import { isInside, pathsOverlap } from "../../lib/masked-paths";
import { labelOf, shownColumns } from "../databases/shared/masking";
import type { Named } from "./entries";

type Find = (name: TableName) => MaskedTable | undefined;

const keyOf = ({ schema, table }: TableName): string => `${schema}\0${table}`;

function whyUnsafe(source: ViewSource, table: MaskedTable | undefined): string | undefined {
  const label = labelOf(source);
  if (!table) return `It reads ${label}, which the studio cannot look into.`;
  if (table.whyHidden) return `It reads ${label}, which is hidden.`;
  const { columns, except = [] } = source;
  const read = table.masked
    .filter((name) => !except.some((dropped) => isInside(name, dropped)))
    .find((name) => !columns || columns.some((column) => pathsOverlap(column, name)));
  if (read === undefined) return undefined;
  return `It ${columns ? "reads" : "may read"} the masked column ${label}.${read}.`;
}

/** Says whether that masked anything new. */
function followLinks({ links }: Lineage, find: Find): boolean {
  let hasSpread = false;
  for (const { from, to } of links) {
    const source = find(from);
    const target = find(to);
    const isMasked = source?.whyHidden !== undefined || source?.masked.includes(from.column);
    if (!isMasked || !target || target.masked.includes(to.column)) continue;
    target.masked.push(to.column);
    hasSpread = true;
  }
  return hasSpread;
}

/** Says whether that hid anything new. */
function followViews(tables: MaskedTable[], find: Find): boolean {
  let hasSpread = false;
  for (const view of tables.filter(({ reads, whyHidden }) => reads && !whyHidden)) {
    view.whyHidden = view.reads?.map((source) => whyUnsafe(source, find(source))).find(Boolean);
    hasSpread ||= view.whyHidden !== undefined;
  }
  return hasSpread;
}

/** Prisma's ledger and the studio's own keep the server's words about a migration that failed. */
function isLedger({ table, columns }: LineageTable): boolean {
  if (/^(_prisma_|_studio_\w*)migrations$/.test(table)) return true;
  const has = (wanted: string): boolean => columns.some(({ name }) => name === wanted);
  return table.endsWith("migrations") && has("checksum") && has("error");
}

function whyUnknown(table: LineageTable): string | undefined {
  if (isLedger(table)) return "It records why migrations failed, which can quote a masked column.";
  return table.opaque && `It ${table.opaque}, so it may show a masked column.`;
}

function whyUnusable(table: MaskedTable, holdsDocuments: boolean): string | undefined {
  // Pages, cursors and edits all go by a document's _id.
  if (holdsDocuments)
    return table.masked.some((path) => isInside(path, "_id")) ? "Its _id is masked." : undefined;
  const isAllMasked = table.masked.length > 0 && shownColumns(table).length === 0;
  return isAllMasked ? "All of its columns are masked." : undefined;
}

export function spreadMask(lineage: Lineage, named: Named, holdsDocuments: boolean): Mask {
  const tables = lineage.tables.map(
    (table): MaskedTable => ({
      ...table,
      masked: [],
      whyHidden: whyUnknown(table),
    }),
  );
  const byName = new Map(tables.map((table) => [keyOf(table), table]));
  const find: Find = (name) => byName.get(keyOf(name));
  for (const name of named.columns) {
    const table = find(name);
    if (table && !table.masked.includes(name.column)) table.masked.push(name.column);
  }
  for (const { why, ...name } of named.hidden) Object.assign(find(name) ?? {}, { whyHidden: why });

  while (followLinks(lineage, find) || followViews(tables, find));
  for (const table of tables) table.whyHidden ??= whyUnusable(table, holdsDocuments);
  return { tables, links: lineage.links, warnings: named.warnings };
}
