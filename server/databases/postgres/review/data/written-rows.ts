import type { Node } from "libpg-query";
import { quoteName } from "../../sql";
import {
  type Catalog,
  type ColumnShape,
  PARTITION_BOUNDS,
  type Rule,
  type TableShape,
} from "../rehearsal/shapes";
import { Undecidable } from "../syntax";
import { HIT, KEY, type Rows } from "./model";
import { checkNotNull, checkRule } from "./rules";
import type { Scope } from "./scope";

/** The column that holds a write's new value, by its place in the statement. */
export const incoming = (index: number): string => `sluice_new_${index}`;

/** Computes the generated columns again, from the values that a write leaves. */
export async function withGenerated(
  { model, catalog, table }: Scope,
  rows: Rows,
  kept: string[] = [],
): Promise<Rows> {
  const generated = table.columns.filter(
    (column) => column.generated && rows.columns.includes(column.name),
  );
  if (generated.length === 0) return rows;
  const outputs = rows.columns.map(async (name) => {
    const column = generated.find((candidate) => candidate.name === name);
    return column
      ? `${await model.expression(column.default ?? "NULL", catalog)}::${model.typeOf(column)} AS ${quoteName(name)}`
      : quoteName(name);
  });
  return {
    ...rows,
    name: model.define(
      `SELECT ${[...(await Promise.all(outputs)), ...kept, KEY, HIT]} FROM ${rows.name}`,
    ),
  };
}

/**
 * True for a row that some partition takes. Undefined where every row has a place, or the bounds
 * are hashes.
 */
function routingOf(catalog: Catalog, table: TableShape): string | undefined {
  const bounds = [...catalog.tables.values()]
    .filter(({ parentId }) => parentId === table.id)
    .map((part) =>
      part.kind === "p"
        ? routingOf(catalog, part)
        : part.rules.find(({ name }) => name === PARTITION_BOUNDS)?.condition,
    );
  // A hash bound names its table by a number that the target does not share.
  return bounds.every((bound) => bound && !bound.includes("satisfies_hash_partition"))
    ? bounds.map((bound) => `(${bound})`).join(" OR ") || "false"
    : undefined;
}

/** The rules that new values in these columns may break. Every check is made on every write. */
export function rulesReading(table: TableShape, columns: ColumnShape[]): Rule[] {
  const numbers = [...columns, ...table.columns.filter(({ generated }) => generated)].map(
    ({ number }) => number,
  );
  return table.rules.filter(
    (rule) => rule.kind === "check" || rule.columns.some((number) => numbers.includes(number)),
  );
}

/**
 * Checks the rows that a write touched against the rules that read the given columns, but for those
 * it has `settled`.
 */
export async function checkWritten(
  scope: Scope,
  columns: ColumnShape[],
  settled: Rule[] = [],
): Promise<void> {
  const { table, catalog, deferred } = scope;
  const written = { ...scope, onlyHit: true };
  const filled = table.columns.filter((column) => column.generated || columns.includes(column));
  for (const column of filled.filter(({ notNull }) => notNull)) await checkNotNull(written, column);
  const rules = rulesReading(table, columns).filter((rule) => !settled.includes(rule));
  for (const rule of rules)
    await (deferred.covers(rule)
      ? deferred.postponeIfBroken(written, rule)
      : checkRule(written, rule));
  const condition = table.kind === "p" ? routingOf(catalog, table) : undefined;
  const name = "the bounds of every partition";
  if (condition)
    await checkRule(written, {
      id: name,
      name,
      kind: "check",
      valid: true,
      deferred: false,
      columns: [],
      definition: "",
      condition,
    });
}

export function columnsNamed(table: TableShape, targets: Node[]): ColumnShape[] {
  return targets.map((target) => {
    const { name, indirection } = "ResTarget" in target ? target.ResTarget : {};
    const column = table.columns.find((candidate) => candidate.name === name);
    if (!column || indirection) throw new Undecidable("it assigns to a part of a column");
    return column;
  });
}
