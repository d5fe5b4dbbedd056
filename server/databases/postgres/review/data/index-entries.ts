import { quoteName, quoteTable, quoteValue } from "../../sql";
import { labelOf, type Rule } from "../rehearsal/shapes";
import { HIT, type Rows } from "./model";
import { findOffenders } from "./offenders";
import { comment, counted } from "./report";
import type { Scope } from "./scope";

/** A third of a page, less the entry's header. */
const MAX_ENTRY_BYTES = 2696;
const MAX_CHARACTER_BYTES = 4;

/** A row over 2 kB has values out of line. Most tables have none, and so need not be read. */
async function hasLongRows({ probe }: Scope, { origin }: Rows): Promise<boolean> {
  if (!origin) return false;
  const table = `${quoteValue(quoteTable(origin))}::regclass`;
  const found =
    await probe.rows(`SELECT FROM pg_class WHERE pg_relation_size(nullif(reltoastrelid, 0)) > 0
    AND (oid = ${table} OR oid IN (SELECT relid FROM pg_partition_tree(${table})))`);
  return found.length > 0;
}

/** A B-tree refuses an entry that does not fit, even compressed. */
export async function checkEntrySizes(
  scope: Scope,
  rule: Rule,
  rows: Rows,
  condition: string,
): Promise<void> {
  const { model, report, table, catalog } = scope;
  const parts = (rule.varying ?? []).map((sql) => ({
    sql,
    column: table.columns.find(({ name }) => sql === name || sql === quoteName(name)),
  }));
  const bound = parts.reduce(
    (sum, { column }) => sum + ((!column?.isArray && column?.maxLength) || Infinity),
    0,
  );
  if (bound * MAX_CHARACTER_BYTES <= MAX_ENTRY_BYTES || scope.isAtCommit) return;
  if (!scope.onlyHit && !(await hasLongRows(scope, rows))) return;

  const sizeOf = async ({ sql }: { sql: string }): Promise<string> =>
    `coalesce(pg_column_size(${await model.expression(sql, catalog)}), 0)`;
  // The table has compressed its own long values as the index would. Of a computed one that is not
  // known.
  const stored = parts.filter(
    ({ column }) => column && !scope.onlyHit && rows.untouched.has(column.name),
  );
  const sizes = {
    "will-fail": `greatest(0${(await Promise.all(stored.map(sizeOf))).map((size) => `, ${size}`).join("")})`,
    ...((parts.length > 1 || stored.length === 0) && {
      unchecked: (await Promise.all(parts.map(sizeOf))).join(" + "),
    }),
  };
  for (const [kind, size] of Object.entries(sizes) as [keyof typeof sizes, string][]) {
    const where = `${scope.onlyHit ? HIT : "true"} AND ${condition} AND ${size} > ${MAX_ENTRY_BYTES}`;
    const evidence = await findOffenders(scope, { rows, where, show: [`(${size}) || ' bytes'`] });
    if (!evidence) continue;
    report.add(
      kind,
      table,
      `${counted(evidence, "row", "rows")} of ${labelOf(table)} would be too long for the index ${rule.name}, whose entries hold about 2,700 bytes${kind === "unchecked" ? ", unless they compress" : ""}.`,
      comment("Index a digest such as md5(column), or a prefix, instead of the whole value."),
      { evidence },
    );
    return;
  }
}
