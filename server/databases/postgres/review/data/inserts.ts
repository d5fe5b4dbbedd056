import type { InsertStmt, Node } from "libpg-query";
import { quoteName } from "../../sql";
import type { ColumnShape } from "../rehearsal/shapes";
import { printStatement, Undecidable } from "../syntax";
import { checkValues, defaultOf } from "./columns";
import { HIT, KEY, type Rows } from "./model";
import type { Scope } from "./rules";
import { checkWritten, columnsNamed, incoming, withGenerated } from "./written-rows";

/** The query of an INSERT, with each DEFAULT in a VALUES list made NULL; `defaulted` says in which positions. */
function withoutDefaults(query: Node | undefined): { query: Node | undefined; defaulted: Set<number> } {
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

export async function followInsert(scope: Scope, write: InsertStmt): Promise<void> {
  const { model, catalog, table, probe } = scope;
  const rows = model.rowsOf(table);
  const { query, defaulted } = withoutDefaults(write.selectStmt);
  if (query && "SelectStmt" in query && write.withClause) query.SelectStmt.withClause = write.withClause;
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
      column.generated || (index >= 0 && !defaulted.has(index)) ? "NULL" : await defaultOf(scope, column, rows);
    return `coalesce(${index >= 0 ? incoming(index) : "NULL"}::${type}, ${fallback}::${type}) AS ${quoteName(name)}`;
  });
  const fresh = model.define(`SELECT ${[...(await Promise.all(outputs)), KEY, `true AS ${HIT}`]} FROM ${added.name}`);
  const conflict = write.onConflictClause;
  // ON CONFLICT leaves out the rows that a unique index on plain columns already has.
  const uniques = conflict
    ? table.rules.filter(
        ({ kind, keys = [], condition }) => kind === "unique" && !condition && !keys.some((key) => key.includes("(")),
      )
    : [];
  const isNew = uniques.map(
    ({ keys = [] }) =>
      `NOT EXISTS (SELECT FROM ${rows.name} old WHERE ${keys.map((key) => `old.${key} = t.${key}`).join(" AND ")})`,
  );
  const kept = `SELECT ${[...rows.columns.map(quoteName), KEY, `false AS ${HIT}`]} FROM ${rows.name}`;
  model.set(
    table,
    await withGenerated(scope, {
      ...rows,
      name: model.define(`${kept} UNION ALL SELECT * FROM ${fresh} t WHERE ${isNew.join(" AND ") || "true"}`),
    }),
  );
  await checkWritten(scope, table.columns, conflict !== undefined);
  if (conflict?.action === "ONCONFLICT_UPDATE" && !rows.isEmpty)
    throw new Undecidable("what ON CONFLICT DO UPDATE changes is not followed");
}
