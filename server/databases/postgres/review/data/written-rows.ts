import type { Node } from "libpg-query";
import { quoteName } from "../../sql";
import type { ColumnShape, TableShape } from "../rehearsal/shapes";
import { Undecidable } from "../syntax";
import { HIT, KEY, type Rows } from "./model";
import { checkNotNull, checkRule, type Scope } from "./rules";

/** The column that holds a write's new value, by its place in the statement. */
export const incoming = (index: number): string => `sluice_new_${index}`;

/** Computes the generated columns again, from the values that a write leaves. */
export async function withGenerated({ model, catalog, table }: Scope, rows: Rows): Promise<Rows> {
  const generated = table.columns.filter((column) => column.generated && rows.columns.includes(column.name));
  if (generated.length === 0) return rows;
  const outputs = rows.columns.map(async (name) => {
    const column = generated.find((candidate) => candidate.name === name);
    return column
      ? `${await model.expression(column.default ?? "NULL", catalog)}::${model.typeOf(column)} AS ${quoteName(name)}`
      : quoteName(name);
  });
  return { ...rows, name: model.define(`SELECT ${[...(await Promise.all(outputs)), KEY, HIT]} FROM ${rows.name}`) };
}

/** Checks the rows that a write touched against the rules that read the given columns. */
export async function checkWritten(scope: Scope, columns: ColumnShape[], skipUnique: boolean): Promise<void> {
  const written = { ...scope, onlyHit: true };
  const numbers = [...columns, ...scope.table.columns.filter(({ generated }) => generated)].map(({ number }) => number);
  for (const column of columns.filter(({ notNull }) => notNull)) await checkNotNull(written, column);
  const rules = scope.table.rules.filter(
    ({ kind, deferred, columns: read }) =>
      kind !== "index" &&
      !deferred &&
      !(skipUnique && kind === "unique") &&
      (kind === "check" || read.some((number) => numbers.includes(number))),
  );
  for (const rule of rules) await checkRule(written, rule);
}

export function columnsNamed(table: TableShape, targets: Node[]): ColumnShape[] {
  return targets.map((target) => {
    const { name, indirection } = "ResTarget" in target ? target.ResTarget : {};
    const column = table.columns.find((candidate) => candidate.name === name);
    if (!column || indirection) throw new Undecidable("it assigns to a part of a column");
    return column;
  });
}
