import type { DeleteStmt, Node, UpdateStmt } from "libpg-query";
import { quoteName } from "../../sql";
import { parseExpression, printStatement, selectOf } from "../syntax";
import { HIT, KEY, type Rows } from "./model";
import type { Scope } from "./scope";
import { incoming } from "./written-rows";

type Write = UpdateStmt & DeleteStmt;
/** A string is SQL that needs no translating. */
type Value = Node | string;

export const TRUE: Node = { A_Const: { boolval: { boolval: true } } };

const NUMBER = "sluice_number";

/**
 * The join is run once over numbered rows. Run for each row, a subquery in it would take quadratic
 * time.
 */
async function joinedMatches(
  scope: Scope,
  write: Write,
  values: Value[],
  rows: Rows,
  name: string,
): Promise<string> {
  const { model, catalog } = scope;
  const alias = quoteName(name);
  const numbered = model.define(
    `SELECT *, row_number() OVER () AS ${NUMBER} FROM ${rows.name}`,
    true,
  );
  const selected = [
    await parseExpression(`${alias}.${NUMBER}`),
    ...values.map((value) => (typeof value === "string" ? TRUE : value)),
  ];
  const target: Node = {
    RangeVar: { relname: numbered, inh: true, relpersistence: "p", alias: { aliasname: name } },
  };
  const join = selectOf({
    targetList: selected.map((val) => ({ ResTarget: { val } })),
    fromClause: [target, ...(write.fromClause ?? write.usingClause ?? [])],
    whereClause: write.whereClause,
    withClause: write.withClause,
  });
  // A row may have several matches. PostgreSQL then uses one of them, and so does this.
  const matches = `SELECT DISTINCT ON (1) * FROM (${await printStatement(model.translate(join, catalog))}) m(${[NUMBER, ...values.map((_, index) => incoming(index))]})`;
  const outputs = [
    ...[...rows.columns.map(quoteName), KEY].map((column) => `${alias}.${column}`),
    ...values.map(
      (value, index) =>
        `${typeof value === "string" ? value : `sluice_match.${incoming(index)}`} AS ${incoming(index)}`,
    ),
    `sluice_match.${NUMBER} IS NOT NULL AS ${HIT}`,
  ];
  return `SELECT ${outputs} FROM ${numbered} ${alias} LEFT JOIN (${matches}) sluice_match USING (${NUMBER})`;
}

async function plainMatches(
  { model, catalog }: Scope,
  write: Write,
  values: Value[],
  rows: Rows,
  name: string,
): Promise<string> {
  const where = `${await model.expression(write.whereClause ?? TRUE, catalog)} IS TRUE`;
  const outputs = await Promise.all(
    values.map(
      async (value, index) =>
        `CASE WHEN ${where} THEN ${typeof value === "string" ? value : await model.expression(value, catalog)} END AS ${incoming(index)}`,
    ),
  );
  return `SELECT ${[...rows.columns.map(quoteName), KEY, ...outputs, `${where} AS ${HIT}`]} FROM ${rows.name} ${quoteName(name)}`;
}

/**
 * Another name for the rows, with `HIT` on those that the write picks and `values` beside them as
 * incoming(0), incoming(1), …
 */
export async function withMatches(scope: Scope, write: Write, values: Value[]): Promise<Rows> {
  const { model, table } = scope;
  const rows = model.rowsOf(table);
  const matches =
    write.fromClause || write.usingClause || write.withClause ? joinedMatches : plainMatches;
  const sql = await matches(
    scope,
    write,
    values,
    rows,
    write.relation?.alias?.aliasname ?? table.table,
  );
  return { ...rows, name: model.define(sql) };
}
