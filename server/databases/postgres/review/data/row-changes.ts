// Updates and deletes, and what foreign keys make of them in other tables.
import { quoteName } from "../../sql";
import { type ColumnShape, labelOf, type Rule, type TableShape } from "../rehearsal/shapes";
import { Undecidable } from "../syntax";
import { checkCollisionsMidway } from "./collisions";
import { backupOf, checkValues } from "./columns";
import { HIT, KEY, type Rows } from "./model";
import { findOffenders } from "./offenders";
import { comment, counted } from "./report";
import { namesOf, orphanCondition } from "./rules";
import type { Scope } from "./scope";
import { countHits, tally } from "./tally";
import { followTriggers, withStamps } from "./triggers";
import { checkWritten, incoming, rulesReading, withGenerated } from "./written-rows";

const MAX_CASCADE_DEPTH = 8;
/** The actions of a foreign key, as pg_constraint spells them. */
const NO_ACTION = "a";
const RESTRICT = "r";
const CASCADE = "c";
const SET_NULL = "n";

/** Rows with HIT on those that a write picks. An update's new values are incoming(0), … */
interface Change {
  matched: Rows;
  /** The columns that an update assigns. Undefined for a delete. */
  columns: ColumnShape[] | undefined;
  /** How many foreign keys passed it on. */
  depth: number;
}

type Update = Change & { columns: ColumnShape[] };

function newValueOf({ model }: Scope, { columns }: Update, column: ColumnShape): string {
  const index = columns.indexOf(column);
  return index === -1 ? quoteName(column.name) : `${incoming(index)}::${model.typeOf(column)}`;
}

function columnsNumbered(table: TableShape, numbers: number[] = []): ColumnShape[] {
  return numbers.flatMap((number) => table.columns.filter((column) => column.number === number));
}

/** True for a row that the change deletes, or gives another value in one of the columns. */
function changesAny(scope: Scope, change: Change, numbers: number[] = []): string {
  const { columns } = change;
  if (!columns) return HIT;
  const differences = columns
    .filter(({ number }) => numbers.includes(number))
    .map(
      (one) =>
        `${newValueOf(scope, { ...change, columns }, one)} IS DISTINCT FROM ${quoteName(one.name)}`,
    );
  return `${HIT} AND (${differences.join(" OR ") || "false"})`;
}

/** The child's rows, with HIT on those whose parent changes, and the parent's new key beside them. */
function referringRows(scope: Scope, change: Change, child: TableShape, rule: Rule): Rows {
  const { model, table } = scope;
  const { columns = [] } = change;
  const rows = model.rowsOf(child);
  const key = columnsNumbered(table, rule.parentColumns);
  const olds = key.map((column, index) => `${quoteName(column.name)} AS sluice_old_${index}`);
  const news = key.map(
    (column, index) => `${newValueOf(scope, { ...change, columns }, column)} AS ${incoming(index)}`,
  );
  const parents = `SELECT ${[...olds, ...news]} FROM ${change.matched.name} WHERE ${changesAny(scope, change, rule.parentColumns)}`;
  const joins = namesOf(child, rule.columns).map(
    (name, index) => `p.sluice_old_${index} = t.${name}`,
  );
  const isCleared = (change.columns ? rule.onUpdate : rule.onDelete) === SET_NULL;
  const outputs = [
    ...[...rows.columns.map(quoteName), KEY].map((name) => `t.${name}`),
    ...key.map(
      (_, index) => `${isCleared ? "NULL" : `p.${incoming(index)}`} AS ${incoming(index)}`,
    ),
    `p.sluice_old_0 IS NOT NULL AS ${HIT}`,
  ];
  const sql = `SELECT ${outputs} FROM ${rows.name} t LEFT JOIN (${parents}) p ON ${joins.join(" AND ")}`;
  return { ...rows, name: model.define(sql) };
}

/** A foreign key that passes nothing on forbids leaving a row without its parent. */
async function checkOrphans(
  scope: Scope,
  rule: Rule,
  referring: Rows,
  action: string,
): Promise<void> {
  const { report, deferred, table } = scope;
  // Only NO ACTION lets another row take over the key, and waits for the commit.
  const where = action === RESTRICT ? HIT : `${HIT} AND ${orphanCondition(scope, table, rule)}`;
  const show = namesOf(table, rule.columns);
  const evidence = await findOffenders(scope, { rows: referring, where, show });
  if (!evidence) return;
  if (action === NO_ACTION && deferred.covers(rule)) return deferred.postpone(scope, rule);
  report.add(
    "will-fail",
    table,
    `${counted(evidence, "row", "rows")} of ${labelOf(table)} would be left referring to nothing, which ${rule.name} forbids.`,
    comment("Change or delete those rows first."),
    { evidence },
  );
}

async function passOn(scope: Scope, change: Change, child: TableShape, rule: Rule): Promise<void> {
  const inner = { ...scope, table: child };
  const action = (change.columns ? rule.onUpdate : rule.onDelete) ?? NO_ACTION;
  if (action === NO_ACTION) {
    const where = changesAny(scope, change, rule.parentColumns);
    await scope.deferred.queue(scope, rule, { rows: change.matched, where });
  }
  if (scope.model.rowsOf(child).isEmpty) return;
  const matched = referringRows(scope, change, child, rule);
  if (action === NO_ACTION || action === RESTRICT)
    return checkOrphans(inner, rule, matched, action);

  const depth = change.depth + 1;
  const clearsAll = action === SET_NULL && !rule.definition.includes("SET NULL (");
  if (depth > MAX_CASCADE_DEPTH || (action !== CASCADE && !clearsAll)) {
    if ((await countHits(inner, matched)) === 0) return;
    throw new Undecidable(`what ${rule.name} passes on to ${labelOf(child)} is not followed`);
  }
  if (action === CASCADE && !change.columns) return removeRows(inner, matched, depth);
  return updateRows(inner, matched, columnsNumbered(child, rule.columns), depth);
}

/** What the loss or change of a table's keys does to the rows that refer to them. */
async function followReferences(scope: Scope, change: Change): Promise<void> {
  const { catalog, table } = scope;
  const references = [...catalog.tables.values()]
    .flatMap((child) => child.rules.map((rule) => ({ child, rule })))
    .filter(({ rule }) => rule.parentId === table.id)
    .filter(
      ({ rule }) => change.columns?.some((one) => rule.parentColumns?.includes(one.number)) ?? true,
    );
  // A cascade may remove the rows that another key would object to.
  const objects = ({ rule }: { rule: Rule }): number =>
    Number((change.columns ? rule.onUpdate : rule.onDelete) === NO_ACTION);
  references.sort((a, b) => objects(a) - objects(b));
  for (const { child, rule } of references) await passOn(scope, change, child, rule);
}

export async function removeRows(scope: Scope, matched: Rows, depth = 0): Promise<void> {
  const { model, report, table } = scope;
  const evidence = await findOffenders(scope, { rows: matched, where: HIT, show: [] });
  followTriggers(scope, "delete", evidence?.count ?? 0);
  if (!evidence) return;
  tally(scope, "deleted", evidence.count);
  const lost = `${counted(evidence, "row", "rows").toLowerCase()} of ${labelOf(table)}`;
  if (matched.origin)
    report.add(
      "data-loss",
      table,
      depth ? `The delete cascades to ${lost}.` : `The delete destroys ${lost}.`,
      comment(`Keep a copy until you are sure:\n${backupOf(table)}`),
      { evidence },
    );
  const name = model.define(`SELECT * FROM ${matched.name} WHERE NOT ${HIT}`);
  model.setWritten(scope.catalog, table, { ...matched, name });
  await followReferences(scope, { matched, columns: undefined, depth });
}

/** Reports the target's values that an update replaces, by NULL or by others. */
async function checkReplaced(scope: Scope, update: Update, column: ColumnShape): Promise<void> {
  const { model, report, table } = scope;
  const original = model.start.tables.get(table.id);
  if (!original?.columns.some(({ number }) => number === column.number)) return;
  const name = quoteName(column.name);
  const value = newValueOf(scope, update, column);
  const place = `${labelOf(table)}.${column.name}`;
  const fix = comment(`Narrow the WHERE, or keep a copy first:\n${backupOf(table, column.name)}`);
  const find = (condition: string): ReturnType<typeof findOffenders> =>
    findOffenders(scope, {
      rows: update.matched,
      where: `${HIT} AND ${name} IS DISTINCT FROM NULL AND ${condition}`,
      show: [name],
    });
  const erased = !column.notNull && (await find(`${value} IS NOT DISTINCT FROM NULL`));
  if (erased) {
    const message = `${counted(erased, "value", "values")} of ${place} would be replaced by NULL.`;
    report.add("data-loss", table, message, fix, { evidence: erased });
  }
  // A key that follows its parent's loses nothing.
  const replaced = update.depth === 0 && (await find(`${name}::text <> ${value}::text`));
  if (replaced) {
    const message = `${counted(replaced, "value", "values")} of ${place} would be overwritten.`;
    report.add("overwrites", table, message, fix, { evidence: replaced });
  }
}

/** The rows as an update leaves them. `kept` are further columns to carry along. */
function withNewValues(scope: Scope, update: Update, rows: Rows, kept: string[]): Promise<Rows> {
  const { columns } = update;
  const outputs = rows.columns.map((name) => {
    const column = columns.find((one) => one.name === name);
    return column
      ? `CASE WHEN ${HIT} THEN ${newValueOf(scope, update, column)} ELSE ${quoteName(name)} END AS ${quoteName(name)}`
      : quoteName(name);
  });
  const untouched = [...rows.untouched].filter(
    ([name]) => !columns.some((one) => one.name === name),
  );
  const name = scope.model.define(`SELECT ${[...outputs, ...kept, KEY, HIT]} FROM ${rows.name}`);
  return withGenerated(scope, { ...rows, name, untouched: new Map(untouched) }, kept);
}

async function queueForeignKeys(scope: Scope, update: Update): Promise<void> {
  const { table, deferred } = scope;
  const rows = update.matched;
  for (const rule of table.rules.filter(({ kind }) => kind === "foreign")) {
    const isSet = columnsNumbered(table, rule.columns)
      .map((column) => `${newValueOf(scope, update, column)} IS NOT NULL`)
      .join(" AND ");
    const where = `${changesAny(scope, update, rule.columns)} AND ${isSet}`;
    await deferred.queue(scope, rule, { rows, where });
    if (deferred.storedIn.has(table.id))
      await deferred.queue(scope, rule, { rows, where: `${HIT} AND ${isSet}` }, false);
  }
}

export async function updateRows(
  scope: Scope,
  matched: Rows,
  columns: ColumnShape[],
  depth = 0,
): Promise<void> {
  const { model, table, report } = scope;
  const count = await countHits(scope, matched);
  const stamped = followTriggers(scope, "update", count);
  if (count === 0) return;
  tally(scope, "updated", count);
  const update = { matched, columns, depth };
  for (const [index, column] of columns.entries()) {
    if (!(await checkValues(scope, matched, column, incoming(index), [incoming(index)])))
      return model.forget(table, "an earlier step fails on these rows");
    await checkReplaced(scope, update, column);
  }
  const updated = await withNewValues(scope, update, matched, []);
  model.setWritten(scope.catalog, table, withStamps(scope, updated, stamped));
  await checkWritten(scope, columns);
  const keys = rulesReading(table, columns).filter(
    ({ kind, deferrable }) => (kind === "unique" || kind === "exclusion") && !deferrable,
  );
  for (const rule of count > 1 && !report.fails ? keys : [])
    await checkCollisionsMidway(scope, rule, matched, (rows, kept) =>
      withNewValues(scope, update, rows, kept),
    );
  await queueForeignKeys(scope, update);
  await followReferences(scope, update);
}
