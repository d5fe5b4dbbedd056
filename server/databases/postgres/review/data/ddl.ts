import type { Node } from "libpg-query";
import { quoteName } from "../../sql";
import type { Effect } from "../rehearsal/observe";
import {
  ancestorsOf,
  type ColumnShape,
  findTable,
  labelOf,
  type Rule,
  type TableShape,
} from "../rehearsal/shapes";
import { findAll, parseOne, printStatement, relationOf } from "../syntax";
import { checkDroppedColumns, checkDroppedFields, checkEmptied } from "./drops";
import { HIT, KEY } from "./model";
import { followColumns } from "./reshaping";
import { checkNotNull, checkRule } from "./rules";
import type { Scope, StepScope } from "./scope";
import { followSequences } from "./sequences";
import { tally } from "./tally";
import { followTriggers } from "./triggers";

/**
 * The rules that a statement made PostgreSQL verify. One that was only renamed, or rebuilt over the
 * same values, is not new.
 */
export function newRules(
  before: TableShape | undefined,
  after: TableShape,
  refilled: number[] = [],
): Rule[] {
  const isSame = (old: Rule, rule: Rule): boolean =>
    old.id === rule.id ||
    (old.name === rule.name && old.definition !== "" && old.definition === rule.definition);
  return after.rules.filter(
    (rule) =>
      rule.valid &&
      (rule.columns.some((number) => refilled.includes(number)) ||
        !before?.rules.some((old) => old.valid && isSame(old, rule))),
  );
}

export function truncatedBy({ node, before, after, emptied }: Effect): TableShape[] {
  if (emptied) return emptied.flatMap((id) => before.tables.get(id) ?? []);
  if (!node || !("TruncateStmt" in node)) return [];
  const named = findAll(node, "RangeVar").map((range) => findTable(before, range)?.id);
  // CASCADE and partitions show only in their files being new.
  return [...before.tables.values()].filter(
    ({ id, file }) => named.includes(id) || after.tables.get(id)?.file !== file,
  );
}

/** Runs the query that fills a table on the target, for its rows and the errors it may raise. */
async function fill(scope: Scope, query: Node, { before }: Effect): Promise<void> {
  const { model, report, table, probe } = scope;
  const reason = await report.check(table, `the query that fills ${labelOf(table)}`, async () => {
    const columns = table.columns.map(({ name }) => name);
    const sql = await printStatement(model.translate(query, before));
    const name = model.define(
      `SELECT *, NULL::text AS ${KEY}, false AS ${HIT} FROM (${sql}) q(${columns.map(quoteName)})`,
    );
    const [[count] = []] = await probe.rows(model.complete(`SELECT count(t) FROM ${name} t`));
    if (!before.tables.has(table.id)) tally(scope, "inserted", Number(count));
    model.set(table, { name, columns, origin: undefined, untouched: new Map() });
  });
  if (reason) model.forget(table, reason);
}

/** The query of a CREATE TABLE AS, or of its kin. */
function fillingQuery(node: Node | undefined): Node | undefined {
  if (node && "CreateTableAsStmt" in node)
    return node.CreateTableAsStmt.into?.skipData ? undefined : node.CreateTableAsStmt.query;
  if (!node || !("SelectStmt" in node) || !node.SelectStmt.intoClause) return undefined;
  const { intoClause: _, ...select } = node.SelectStmt;
  return { SelectStmt: select };
}

async function followRefresh(scope: StepScope, effect: Effect): Promise<void> {
  const [refresh] = findAll(effect.node, "RefreshMatViewStmt");
  const table = refresh && findTable(effect.after, refresh.relation);
  if (!table?.query || refresh?.skipData) return;
  await fill({ ...scope, table }, await parseOne(table.query), effect);
  if (scope.model.peek(table).unknown) return;
  for (const rule of table.rules) await checkRule({ ...scope, table }, rule);
}

/** Follows the tables, views and sequences that a statement fills or redefines. */
async function followFilling(scope: StepScope, effect: Effect): Promise<void> {
  const { node, before, after } = effect;
  await followSequences(scope, effect, truncatedBy(effect));
  await followRefresh(scope, effect);
  for (const table of truncatedBy(effect)) followTriggers({ ...scope, table }, "truncate", 0);
  const view = findTable(before, findAll(node, "ViewStmt")[0]?.view);
  if (view) scope.model.forget(view, `it reads ${labelOf(view)}, which the plan redefines`);
  const query = fillingQuery(node);
  if (!query) return;
  for (const table of after.tables.values())
    if (!before.tables.has(table.id)) await fill({ ...scope, table }, query, effect);
}

async function followEmptied(scope: StepScope, effect: Effect): Promise<void> {
  const { model } = scope;
  const { before, after } = effect;
  // A parent's rows include its partitions'.
  const topmost = (tables: TableShape[]): TableShape[] =>
    tables.filter(({ parentId }) => !tables.some(({ id }) => id === parentId));
  const gone = [...before.tables.values()].filter(({ id }) => !after.tables.has(id));
  const truncated = truncatedBy(effect);
  for (const table of topmost(gone)) await checkEmptied({ ...scope, table }, "Dropping");
  for (const table of topmost(truncated)) await checkEmptied({ ...scope, table }, "Truncating");
  for (const table of truncated) {
    const rows = model.peek(table);
    if (rows.isEmpty) continue;
    const name = model.define(`SELECT * FROM ${rows.name} WHERE false`);
    model.set(table, { ...rows, name, unknown: undefined });
    model.hasWritten = true;
  }
}

/** A parent's rows change when a partition joins it, leaves it or is emptied. */
function forgetParents({ model }: StepScope, effect: Effect): void {
  const { before, after } = effect;
  const truncated = truncatedBy(effect);
  for (const old of before.tables.values()) {
    const now = after.tables.get(old.id);
    if (now?.parentId === old.parentId && !truncated.includes(old)) continue;
    const parents = [...ancestorsOf(before, old), ...(now ? ancestorsOf(after, now) : [])];
    if (parents.length === 0 || model.peek(old).isEmpty) continue;
    for (const parent of parents.filter(({ id }) => !truncated.some((one) => one.id === id)))
      model.forget(parent, `an earlier step changes the partitions of ${labelOf(parent)}`);
  }
}

function isReshaped({ before, after }: Effect, id: string): boolean {
  const outline = (shape: TableShape | undefined): string =>
    JSON.stringify(
      shape?.columns.map(({ number, name, typeId, type }) => [
        number,
        name,
        typeId,
        /\(.*\)/.exec(type)?.[0],
      ]),
    );
  return outline(before.tables.get(id)) !== outline(after.tables.get(id));
}

function becomesRequired({ before, after }: Effect, tableId: string, name: string): boolean {
  const column = after.tables.get(tableId)?.columns.find((one) => one.name === name);
  const old = before.tables.get(tableId)?.columns.find(({ number }) => number === column?.number);
  return Boolean(column?.notNull) && !old?.notNull;
}

/** What PostgreSQL verifies on the rows of one table. */
interface Verification {
  table: TableShape;
  required: ColumnShape[];
  rules: Rule[];
}

/** Carries a table's rows through the statement, and says what they must then satisfy. */
async function followTable(scope: Scope, effect: Effect, old: TableShape): Promise<Verification> {
  const { table } = scope;
  const { node, before, scanned } = effect;
  const converts = findAll(node, "AlterTableCmd").some(({ subtype = "" }) =>
    /^AT_(AlterColumnType|SetExpression)$/.test(subtype),
  );
  const { parentId } = table;
  const isInherited = parentId !== null && (isReshaped(effect, parentId) || converts);
  if (!isInherited) await checkDroppedColumns({ ...scope, table: old }, table);
  const isConverted = converts && (isInherited || findTable(before, relationOf(node)) === old);
  const refilled =
    isReshaped(effect, table.id) || isConverted
      ? await followColumns(scope, old, node, isInherited)
      : [];

  // PostgreSQL verifies by reading. Where it did not read, it had proof, and no check is needed.
  const wasRead = (scanned?.has(table.id) ?? true) || table.file !== old.file || table.kind === "p";
  if (!wasRead || truncatedBy(effect).includes(old)) return { table, required: [], rules: [] };
  const required = table.columns.filter(
    ({ name, number, notNull }) =>
      (becomesRequired(effect, table.id, name) && !becomesRequired(effect, parentId ?? "", name)) ||
      (notNull && refilled.includes(number) && !isInherited),
  );
  return { table, required, rules: newRules(old, table, refilled) };
}

async function verify(scope: StepScope, { table, required, rules }: Verification): Promise<void> {
  for (const column of required) await checkNotNull({ ...scope, table }, column);
  for (const rule of rules) await checkRule({ ...scope, table }, rule);
}

/**
 * Checks the real rows against whatever a statement changed in the catalog, whichever statement
 * that was. If it `hadItsRows`, the rehearsal has already answered for what the plan creates.
 */
export async function checkSchemaChange(
  scope: StepScope,
  effect: Effect,
  hadItsRows = false,
): Promise<void> {
  const { model, report } = scope;
  await checkDroppedFields(scope, effect);
  if (!hadItsRows) await followFilling(scope, effect);
  await followEmptied(scope, effect);
  const verifications: Verification[] = [];
  for (const table of effect.after.tables.values()) {
    const old = effect.before.tables.get(table.id);
    const isChanged = old && old !== table && ["r", "p", "m"].includes(table.kind);
    if (isChanged && !model.peek(old).isEmpty)
      verifications.push(await followTable({ ...scope, table }, effect, old));
  }
  // After every table has its new columns, since a foreign key reads two.
  for (const verification of report.hasMisfits ? [] : verifications)
    await verify(scope, verification);
  forgetParents(scope, effect);
}
