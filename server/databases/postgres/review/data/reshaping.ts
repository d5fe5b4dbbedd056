// Columns that a statement adds or converts.
import type { Node } from "libpg-query";
import { quoteName } from "../../sql";
import { type ColumnShape, labelOf, type TableShape } from "../rehearsal/shapes";
import { findAll, Undecidable } from "../syntax";
import { backupOf, checkValues, defaultOf } from "./columns";
import { ADDRESS, HIT, KEY, type Rows } from "./model";
import { findOffenders } from "./offenders";
import { BadValue } from "./probe";
import { comment, counted, Report } from "./report";
import type { Scope } from "./scope";
import { isSequenceCall } from "./sequences";

const FILLING = "sluice_default";

function isPlainCast(using: Node | undefined): boolean {
  if (using && "TypeCast" in using) return isPlainCast(using.TypeCast.arg);
  return using === undefined || "ColumnRef" in using;
}

/**
 * True for a row whose value does not come through a cast whole. Undefined where only the spelling
 * can change.
 */
function lossInCast(
  { model }: Scope,
  old: ColumnShape,
  now: ColumnShape,
  converted: string,
): string | undefined {
  const name = quoteName(old.name);
  const [from, to] = [old.category, now.category];
  if (from === "S" && to === "S")
    return `rtrim(${name}::text, ' ') <> rtrim(${converted}::text, ' ')`;
  // Leading zeros belong to a postcode or a phone number.
  if (from === "S" && to === "N" && now.baseName !== "money")
    return `(${name}::numeric <> ${converted}::text::numeric OR ${name} ~ '^\\s*0\\d')`;
  if (from === "S" && now.baseName === "date")
    return `${name}::timestamp <> ${converted}::timestamp`;
  if (from === "S" || to === "E" || /json/.test(old.baseName + now.baseName)) return undefined;
  if (to === "S") return `length(${converted}::text) < length(${name}::text)`;
  // A float's own text is exact, while its cast to numeric keeps only 15 digits.
  return from === "N" && to === "N" && ![old.baseName, now.baseName].includes("money")
    ? `${name}::text::numeric <> ${converted}::text::numeric`
    : `${converted}::${model.typeOf(old)} <> ${name}`;
}

async function checkLoss(
  scope: Scope,
  rows: Rows,
  old: ColumnShape,
  now: ColumnShape,
  using: Node | undefined,
  converted: string,
  alias: string,
): Promise<void> {
  const { report, table } = scope;
  const name = quoteName(old.name);
  const erased = `${name} IS NOT NULL AND ${converted} IS NULL`;
  const changed = isPlainCast(using) ? lossInCast(scope, old, now, converted) : undefined;
  // Any other expression loses something when it gives two different values the same result.
  const merged = `(SELECT *, min(${name}::text) OVER same <> max(${name}::text) OVER same AS sluice_merged FROM ${rows.name} ${alias} WINDOW same AS (PARTITION BY ${converted}::text))`;
  const search = isPlainCast(using)
    ? { where: changed ?? "false" }
    : { from: merged, where: `(${erased}) OR sluice_merged` };
  const evidence = await findOffenders(scope, {
    rows,
    alias,
    ...search,
    show: [`${name}::text || ' -> ' || coalesce(${converted}::text, 'NULL')`],
  }).catch((error: unknown) => {
    // The conversion itself has been seen to work. It is the way back that does not.
    throw error instanceof BadValue
      ? new Undecidable("the new values cannot be compared with the old")
      : error;
  });
  if (!evidence) return;
  const fix = comment(
    `Choose a type that holds every value, or keep a copy first:\n${backupOf(table, old.name)}`,
  );
  report.add(
    "data-loss",
    table,
    `${counted(evidence, "value", "values")} of ${labelOf(table)}.${old.name} would be rounded, cut or erased in becoming ${now.type}.`,
    fix,
    { evidence },
  );
}

/** The USING of a column's type change, and whether the statement changes its type at all. */
function typeChangeIn(
  node: Node | undefined,
  column: string,
): { using: Node | undefined } | undefined {
  const command = findAll(node, "AlterTableCmd").find(
    ({ subtype, name }) => subtype === "AT_AlterColumnType" && name === column,
  );
  return (
    command && {
      using:
        command.def && "ColumnDef" in command.def ? command.def.ColumnDef.raw_default : undefined,
    }
  );
}

/**
 * The default that ADD COLUMN fills existing rows with, which the same statement may go on to drop.
 */
function addedDefaultIn(node: Node | undefined, column: string): Node | undefined {
  const definition = findAll(node, "ColumnDef").find(({ colname }) => colname === column);
  return findAll(definition, "Constraint").find(({ contype }) => contype === "CONSTR_DEFAULT")
    ?.raw_expr;
}

/** One statement's change to the columns of a table. */
interface Reshaping {
  before: TableShape;
  node: Node | undefined;
  rows: Rows;
  alias: string;
  /** Whether to check the new values. A partition's parent speaks for it. */
  isChecked: boolean;
}

/** Undefined if some value cannot be converted. */
async function convertedValue(
  scope: Scope,
  { before, node, rows, alias, isChecked }: Reshaping,
  old: ColumnShape,
  column: ColumnShape,
): Promise<string | undefined> {
  const { model, catalog } = scope;
  const change = typeChangeIn(node, old.name);
  if (!change) throw new Undecidable("the statement that converts it cannot be seen");
  const value = await model.expression(change.using ?? quoteName(old.name), catalog);
  const converted = `${value}::${model.typeOf(column)}`;
  if (!isChecked) return converted;
  const show = [quoteName(old.name)];
  if (!(await checkValues(scope, model.rowsOf(before), column, value, show, alias)))
    return undefined;
  if (rows.origin) await checkLoss(scope, rows, old, column, change.using, converted, alias);
  return converted;
}

/** Undefined if some row cannot be given its value. */
async function addedValue(
  scope: Scope,
  { before, node, rows, alias, isChecked }: Reshaping,
  column: ColumnShape,
): Promise<string | undefined> {
  const { model, catalog } = scope;
  const added = addedDefaultIn(node, column.name);
  const value =
    added && !isSequenceCall(added)
      ? await model.expression(added, catalog)
      : await defaultOf(scope, column, { stored: { ...rows, columns: [] }, takers: rows });
  const converted = `${value}::${model.typeOf(column)}`;
  if (!isChecked || !mayFailForSomeRow(scope, column)) return converted;
  const name = model.define(
    `SELECT ${value} AS ${FILLING}, ${KEY} FROM ${model.rowsOf(before).name} ${alias}`,
  );
  const show = column.generated ? [] : [FILLING];
  return (await checkValues(scope, { ...rows, name }, column, FILLING, show))
    ? converted
    : undefined;
}

/** A value that is computed for each row may raise an error, or outgrow a length or a range. */
function mayFailForSomeRow({ catalog }: Scope, column: ColumnShape): boolean {
  if (column.generated || column.maxLength) return true;
  const callsUserCode = catalog.functions.some(({ name }) => column.default?.includes(`${name}(`));
  return callsUserCode || (column.category === "N" && (column.identity || column.default !== null));
}

/** Undefined where it is not known. That matters to a later check that needs it, which says so. */
async function newValue(
  scope: Scope,
  reshaping: Reshaping,
  old: ColumnShape | undefined,
  column: ColumnShape,
): Promise<string | undefined> {
  const { model, probe, report, table } = scope;
  const { rows, alias, isChecked } = reshaping;
  const isReported = isChecked && (old !== undefined || mayFailForSomeRow(scope, column));
  let known: string | undefined;
  const subject = `the new values of ${labelOf(table)}.${column.name}`;
  await (isReported ? report : new Report()).check(table, subject, async () => {
    const value = await (old
      ? convertedValue(scope, reshaping, old, column)
      : addedValue(scope, reshaping, column));
    if (value && !isReported)
      await probe.rows(model.complete(`SELECT ${value} FROM ${rows.name} ${alias} LIMIT 0`));
    known = value;
  });
  return known;
}

function keepsValues(node: Node | undefined, old: ColumnShape, column: ColumnShape): boolean {
  if (old.generated && setsExpression(node)) return false;
  return !typeChangeIn(node, old.name) && (old.typeId === column.typeId || node !== undefined);
}

function setsExpression(node: Node | undefined): boolean {
  return findAll(node, "AlterTableCmd").some(({ subtype }) => subtype === "AT_SetExpression");
}

/**
 * Carries a table's rows through a change of its columns, checking new and converted values on the
 * way unless it is `quiet`. Gives the columns with new values.
 */
export async function followColumns(
  scope: Scope,
  before: TableShape,
  node: Node | undefined,
  quiet: boolean,
): Promise<number[]> {
  const { model, table } = scope;
  const rows = model.peek(before);
  const alias = quoteName(before.table);
  // Without a rewrite PostgreSQL converts nothing, and it has already tried a plain default.
  const isChecked = !quiet && (table.file !== before.file || table.kind === "p");
  const outputs = new Map<string, string>();
  const untouched = new Map<string, string>();
  const refilled: number[] = [];

  for (const column of table.columns) {
    const old = before.columns.find(({ number }) => number === column.number);
    if (!old || !keepsValues(node, old, column)) {
      refilled.push(column.number);
      const value = await newValue(scope, { before, node, rows, alias, isChecked }, old, column);
      if (value) outputs.set(column.name, value);
      continue;
    }
    if (rows.columns.includes(old.name)) outputs.set(column.name, quoteName(old.name));
    const original = rows.untouched.get(old.name);
    if (original !== undefined) untouched.set(column.name, original);
  }

  if (rows.columns.includes(ADDRESS)) outputs.set(ADDRESS, ADDRESS);
  const list = [...outputs].map(([name, value]) => `${value} AS ${quoteName(name)}`);
  model.set(table, {
    ...rows,
    name: model.define(`SELECT ${[...list, KEY, HIT]} FROM ${rows.name} ${alias}`),
    columns: [...outputs.keys()],
    untouched,
  });
  return refilled;
}
