import type { InferClause, InsertStmt, Node } from "libpg-query";
import { quoteName } from "../../sql";
import type { ColumnShape, Rule, TableShape } from "../rehearsal/shapes";
import { findAll, printStatement, Undecidable, wordsOf } from "../syntax";
import { checkValues, defaultOf } from "./columns";
import { ADDRESS, HIT, KEY, type Rows } from "./model";
import type { Scope } from "./scope";
import { countHits, tally } from "./tally";
import { checkWritten, columnsNamed, incoming, withGenerated } from "./written-rows";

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
  );
}

export async function followInsert(scope: Scope, write: InsertStmt): Promise<void> {
  const { model, catalog, table, probe } = scope;
  const stored = model.rowsOf(table);
  // A new row has no address yet.
  const rows = { ...stored, columns: stored.columns.filter((name) => name !== ADDRESS) };
  const { query, defaulted } = withoutDefaults(write.selectStmt);
  if (query && "SelectStmt" in query && write.withClause)
    query.SelectStmt.withClause = write.withClause;
  const source = query ? await printStatement(model.translate(query, catalog)) : "SELECT";
  const width = (await probe.columnsOf(model.complete(`SELECT * FROM (${source}) q`))).length;
  const given = write.cols ? columnsNamed(table, write.cols) : table.columns.slice(0, width);
  const named = given.length ? `(${given.map((_, index) => incoming(index))})` : "";
  const added: Rows = {
    ...rows,
    isEmpty: false,
    name: model.define(`SELECT *, NULL::text AS ${KEY} FROM (${source}) q${named}`),
  };
  for (const [index, column] of given.entries()) {
    if (!(await checkValues(scope, added, column, incoming(index), [incoming(index)])))
      return model.forget(table, "an earlier step fails on these rows");
  }

  const outputs = rows.columns.map(async (name) => {
    const column = table.columns.find((candidate) => candidate.name === name) as ColumnShape;
    const [index, type] = [given.indexOf(column), model.typeOf(column)];
    const fallback =
      column.generated || (index >= 0 && !defaulted.has(index))
        ? "NULL"
        : await defaultOf(scope, column, rows);
    return `coalesce(${index >= 0 ? incoming(index) : "NULL"}::${type}, ${fallback}::${type}) AS ${quoteName(name)}`;
  });
  let fresh = model.define(
    `SELECT ${[...(await Promise.all(outputs)), KEY, `true AS ${HIT}`]} FROM ${added.name}`,
  );
  const conflict = write.onConflictClause;
  const arbiters = conflict ? arbitersOf(table, conflict.infer) : [];
  for (const rule of arbiters) fresh = await withoutConflicts(scope, rule, rows, fresh);
  const kept = `SELECT ${[...rows.columns.map(quoteName), KEY, `false AS ${HIT}`]} FROM ${rows.name}`;
  model.set(
    table,
    await withGenerated(scope, {
      ...rows,
      name: model.define(`${kept} UNION ALL SELECT * FROM ${fresh}`),
    }),
  );
  await checkWritten(scope, table.columns, arbiters);
  tally(scope, "inserted", await countHits(scope, { ...rows, name: fresh }));
  for (const rule of table.rules.filter(({ kind }) => kind === "foreign"))
    await scope.deferred.queue(scope, rule, { rows: { ...added, name: fresh }, where: "true" });
  if (conflict?.action === "ONCONFLICT_UPDATE" && !rows.isEmpty)
    throw new Undecidable("what ON CONFLICT DO UPDATE changes is not followed");
}
