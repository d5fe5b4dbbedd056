import type { InferClause, InsertStmt, Node, UpdateStmt } from "libpg-query";
import { quoteName } from "../../sql";
import { type ColumnShape, labelOf, type Rule, type TableShape } from "../rehearsal/shapes";
import {
  findAll,
  parseExpression,
  printExpression,
  printStatement,
  Undecidable,
  wordsOf,
} from "../syntax";
import { checkValues, defaultOf } from "./columns";
import { ADDRESS, HIT, KEY, type Rows } from "./model";
import { findOffenders } from "./offenders";
import { comment, counted } from "./report";
import { duplicates } from "./rules";
import type { Scope } from "./scope";
import { countHits, tally } from "./tally";
import { followTriggers, withStamps } from "./triggers";
import { followUpdate } from "./updates";
import { checkWritten, columnsNamed, incoming, rulesReading, withGenerated } from "./written-rows";

/**
 * The query of an INSERT, with each DEFAULT in a VALUES list made NULL; `defaulted` says in which
 * positions.
 */
function withoutDefaults(query: Node | undefined): {
  query: Node | undefined;
  defaulted: Set<number>;
} {
  const copy = structuredClone(query);
  const defaulted = new Set<number>();
  for (const list of copy && "SelectStmt" in copy ? (copy.SelectStmt.valuesLists ?? []) : []) {
    const items = "List" in list ? (list.List.items ?? []) : [];
    for (const [index, item] of items.entries()) {
      if (!("SetToDefault" in item)) continue;
      defaulted.add(index);
      items[index] = { A_Const: { isnull: true } };
    }
  }
  return { query: copy, defaulted };
}

/** The unique indexes that an ON CONFLICT clause names. Any other still makes the insert fail. */
function arbitersOf(table: TableShape, infer: InferClause | undefined): Rule[] {
  const uniques = table.rules.filter(({ kind }) => kind === "unique");
  const named = [
    ...findAll(infer, "IndexElem").map(({ name }) => name),
    ...findAll(infer, "ColumnRef").map(({ fields }) => wordsOf(fields).at(-1)),
  ];
  const chosen = uniques.filter(({ name, columns }) =>
    infer?.conname
      ? name === infer.conname
      : table.columns.every(
          (column) => columns.includes(column.number) === named.includes(column.name),
        ),
  );
  return chosen.length ? chosen : uniques;
}

/** The new rows whose key neither the table nor an earlier one of them has. */
async function withoutConflicts(
  { model, catalog }: Scope,
  rule: Rule,
  rows: Rows,
  fresh: string,
): Promise<string> {
  const keys = await Promise.all((rule.keys ?? []).map((key) => model.expression(key, catalog)));
  const condition = rule.condition ? await model.expression(rule.condition, catalog) : "true";
  const isIndexed = `(${[condition, ...(rule.nullsEqual ? [] : keys.map((key) => `${key} IS NOT NULL`))].join(" AND ")}) IS TRUE`;
  const taken = `SELECT FROM (SELECT ${keys} FROM ${rows.name} WHERE ${condition}) old(${keys.map((_, index) => incoming(index))})
    WHERE ${keys.map((key, index) => `${incoming(index)} ${rule.nullsEqual ? "IS NOT DISTINCT FROM" : "="} ${key}`).join(" AND ")}`;
  const numbered = `SELECT *, row_number() OVER (PARTITION BY ${isIndexed}, ${keys}) AS sluice_copy FROM ${fresh}`;
  return model.define(
    `SELECT ${[...rows.columns.map(quoteName), KEY, HIT]} FROM (${numbered}) t WHERE NOT ${isIndexed} OR (sluice_copy = 1 AND NOT EXISTS (${taken}))`,
    // Otherwise the table's query would double with each such insert.
    true,
  );
}

/** The rows that an INSERT proposes, with their defaults. Undefined if a value does not fit. */
async function proposedRows(
  scope: Scope,
  write: InsertStmt,
  stored: Rows,
): Promise<Rows | undefined> {
  const { model, catalog, table, probe } = scope;
  const { query, defaulted } = withoutDefaults(write.selectStmt);
  if (query && "SelectStmt" in query && write.withClause)
    query.SelectStmt.withClause = write.withClause;
  const source = query ? await printStatement(model.translate(query, catalog)) : "SELECT";
  const width = (await probe.columnsOf(model.complete(`SELECT * FROM (${source}) q`))).length;
  const given = write.cols ? columnsNamed(table, write.cols) : table.columns.slice(0, width);
  const named = given.length ? `(${given.map((_, index) => incoming(index))})` : "";
  const added: Rows = {
    ...stored,
    isEmpty: false,
    name: model.define(`SELECT *, NULL::text AS ${KEY} FROM (${source}) q${named}`),
  };
  for (const [index, column] of given.entries())
    if (!(await checkValues(scope, added, column, incoming(index), [incoming(index)])))
      return undefined;

  const outputs: string[] = [];
  for (const name of stored.columns) {
    const column = table.columns.find((candidate) => candidate.name === name) as ColumnShape;
    const index = given.indexOf(column);
    const type = model.typeOf(column);
    const takesDefault = !column.generated && (index === -1 || defaulted.has(index));
    const fallback = takesDefault
      ? await defaultOf(scope, column, { stored, takers: added })
      : "NULL";
    const value = index === -1 ? "NULL" : incoming(index);
    outputs.push(`coalesce(${value}::${type}, ${fallback}::${type}) AS ${quoteName(name)}`);
  }
  const name = model.define(`SELECT ${[...outputs, KEY, `true AS ${HIT}`]} FROM ${added.name}`);
  return withGenerated(scope, { ...added, name });
}

/** Stores new rows beside the table's, and checks them against all but the `settled` rules. */
async function addRows(scope: Scope, stored: Rows, fresh: Rows, settled: Rule[]): Promise<void> {
  const { model, catalog, table } = scope;
  const list = [...fresh.columns.map(quoteName), KEY];
  const name = model.define(
    `SELECT ${list}, false AS ${HIT} FROM ${stored.name} UNION ALL SELECT ${list}, ${HIT} FROM ${fresh.name}`,
  );
  model.setWritten(catalog, table, { ...stored, columns: fresh.columns, name });
  await checkWritten(scope, table.columns, settled);
}

/** The UPDATE that ON CONFLICT DO UPDATE amounts to, for an arbiter over plain columns. */
async function asUpdate(
  { table }: Scope,
  { relation, onConflictClause: conflict }: InsertStmt,
  arbiter: Rule,
  proposed: Rows,
): Promise<UpdateStmt> {
  if (arbiter.condition || arbiter.nullsEqual || arbiter.columns.includes(0))
    throw new Undecidable(`what ON CONFLICT DO UPDATE changes is not followed for ${arbiter.name}`);
  const alias = quoteName(relation?.alias?.aliasname ?? table.table);
  const matches = (arbiter.keys ?? []).map((key) => `${alias}.${key} = excluded.${key}`);
  const condition = conflict?.whereClause ? [await printExpression(conflict.whereClause)] : [];
  const excluded = {
    relname: proposed.name,
    inh: true,
    relpersistence: "p",
    alias: { aliasname: "excluded" },
  };
  return {
    relation,
    targetList: conflict?.targetList,
    fromClause: [{ RangeVar: excluded }],
    whereClause: await parseExpression([...matches, ...condition].join(" AND ")),
  };
}

/** Follows the updates of an upsert. `fresh` are the proposed rows that meet no conflict. */
async function followUpsert(
  scope: Scope,
  write: InsertStmt,
  [arbiter, ...others]: Rule[],
  { stored, proposed, fresh }: Record<"stored" | "proposed" | "fresh", Rows>,
): Promise<void> {
  const { model, table, report } = scope;
  if (!arbiter || others.length > 0) throw new Undecidable("several indexes decide what conflicts");
  const update = await asUpdate(scope, write, arbiter, proposed);
  const twice = await findOffenders(
    scope,
    duplicates(scope, arbiter, proposed, arbiter.keys ?? [], "true"),
  );
  if (twice && write.onConflictClause?.whereClause)
    throw new Undecidable("it proposes a key twice, and its WHERE decides whether that fails");
  if (twice) {
    const message = `${counted(twice, "new row", "new rows")} of ${labelOf(table)} share a key, and ON CONFLICT DO UPDATE cannot change a row twice.`;
    report.add("will-fail", table, message, comment("Propose each key only once."), {
      evidence: twice,
    });
    return;
  }
  // A new row may take a key that an updated row gives up. Then their order decides.
  const assigned = columnsNamed(table, update.targetList ?? []);
  for (const rule of rulesReading(table, assigned).filter(({ kind }) => kind === "unique")) {
    const free = { ...fresh, name: await withoutConflicts(scope, rule, stored, fresh.name) };
    if ((await countHits(scope, free)) < (await countHits(scope, fresh)))
      throw new Undecidable(`the order of its rows decides whether they break ${rule.name}`);
  }
  if (!model.rowsOf(table).isEmpty) await followUpdate(scope, update);
}

/** The proposed rows that are inserted, after those that conflict have had their effect. */
async function resolveConflicts(
  scope: Scope,
  write: InsertStmt,
  arbiters: Rule[],
  { stored, proposed }: Record<"stored" | "proposed", Rows>,
): Promise<Rows> {
  const { model, table } = scope;
  if (table.rules.some(({ kind }) => kind === "exclusion"))
    throw new Undecidable("ON CONFLICT is not followed on a table with an exclusion constraint");
  // NOT NULL and checks apply to a row even if it then conflicts.
  const current = model.peek(table);
  model.set(table, proposed);
  await checkWritten(
    scope,
    table.columns,
    table.rules.filter(({ kind }) => kind !== "check"),
  );
  model.set(table, current);
  let fresh = proposed;
  for (const rule of arbiters)
    fresh = { ...fresh, name: await withoutConflicts(scope, rule, stored, fresh.name) };
  if (write.onConflictClause?.action === "ONCONFLICT_UPDATE")
    await followUpsert(scope, write, arbiters, { stored, proposed, fresh });
  return fresh;
}

export async function followInsert(scope: Scope, write: InsertStmt): Promise<void> {
  const { model, table, deferred } = scope;
  const current = model.rowsOf(table);
  // A new row has no address yet.
  const stored = { ...current, columns: current.columns.filter((name) => name !== ADDRESS) };
  const given = await proposedRows(scope, write, stored);
  if (!given) return model.forget(table, "an earlier step fails on these rows");
  const stamped = followTriggers(scope, "insert", await countHits(scope, given));
  const proposed = withStamps(scope, given, stamped);
  const conflict = write.onConflictClause;
  const arbiters = conflict ? arbitersOf(table, conflict.infer) : [];
  const fresh = conflict
    ? await resolveConflicts(scope, write, arbiters, { stored, proposed })
    : proposed;
  await addRows(scope, model.rowsOf(table), fresh, arbiters);
  tally(scope, "inserted", await countHits(scope, fresh));
  for (const rule of table.rules.filter(({ kind }) => kind === "foreign"))
    await deferred.queue(scope, rule, { rows: fresh, where: "true" });
}
