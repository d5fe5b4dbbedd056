import { labelOf, type Rule } from "../rehearsal/shapes";
import { HIT, KEY, type Rows } from "./model";
import { findOffenders } from "./offenders";
import { comment, counted } from "./report";
import type { Scope } from "./scope";

/** A row's key in an index, or NULLs where a partial index leaves the row out. */
async function keysOf({ model, catalog }: Scope, rule: Rule): Promise<string[]> {
  const condition = rule.condition ? await model.expression(rule.condition, catalog) : "true";
  const keys = await Promise.all((rule.keys ?? []).map((key) => model.expression(key, catalog)));
  return keys.map((key) => `CASE WHEN ${condition} THEN ${key} END`);
}

/**
 * PostgreSQL checks a key as it updates each row, not when the statement ends. So `SET n = n + 1`
 * fails or not by the order in which it happens to meet the rows.
 *
 * `updated` gives the rows with their new values, keeping the columns that it is told to.
 */
export async function checkCollisionsMidway(
  scope: Scope,
  rule: Rule,
  matched: Rows,
  updated: (rows: Rows, kept: string[]) => Promise<Rows>,
): Promise<void> {
  const { model, report, table } = scope;
  const keys = await keysOf(scope, rule);
  const olds = keys.map((_, index) => `sluice_old_${index}`);
  const news = keys.map((_, index) => `sluice_now_${index}`);
  const named = (names: string[]): string[] =>
    keys.map((key, index) => `${key} AS ${names[index]}`);
  const withOld = model.define(
    `SELECT *, row_number() OVER () AS sluice_row, ${named(olds)} FROM ${matched.name} WHERE ${HIT}`,
  );
  const withNew = await updated({ ...matched, name: withOld }, ["sluice_row", ...olds]);
  const from = model.define(
    `SELECT ${[KEY, "sluice_row", ...olds, ...named(news)]} FROM ${withNew.name}`,
    true,
  );
  const equals = rule.nullsEqual ? "IS NOT DISTINCT FROM" : "=";
  const clash = news.map(
    (now, index) => `t.${now} ${rule.operators?.[index] ?? equals} other.${olds[index]}`,
  );
  const where = `EXISTS (SELECT FROM ${from} other WHERE other.sluice_row <> t.sluice_row AND ${clash.join(" AND ")})`;
  const evidence = await findOffenders(scope, { rows: matched, from, where, show: news });
  if (!evidence) return;
  report.add(
    "unchecked",
    table,
    `${counted(evidence, "row", "rows")} of ${labelOf(table)} would take a key of ${rule.name} that another row gives up in the same statement. That fails if PostgreSQL meets them in the wrong order.`,
    comment("Make the constraint DEFERRABLE, or move the rows through values that are free."),
    { evidence },
  );
}
