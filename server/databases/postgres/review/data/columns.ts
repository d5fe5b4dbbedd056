import type { Node } from "libpg-query";
import { quoteName, quoteTable } from "../../sql";
import { type ColumnShape, labelOf, type TableShape } from "../rehearsal/shapes";
import { findAll, parseExpression, Undecidable } from "../syntax";
import { ADDRESS, HIT, KEY, type Rows } from "./model";
import { findFailures, findOffenders } from "./offenders";
import { BadValue } from "./probe";
import { comment, counted } from "./report";
import { misfitOf } from "./rules";
import type { Scope } from "./scope";
import { isSequenceCall, sequenceValues } from "./sequences";

const FILLING = "sluice_default";

/** What a column's default gives. */
export async function defaultOf(scope: Scope, column: ColumnShape, rows: Rows): Promise<string> {
  const node = column.default === null ? undefined : await parseExpression(column.default);
  if (column.identity || (node && isSequenceCall(node)))
    return sequenceValues(scope, column, node, rows);
  return node ? scope.model.expression(node, scope.catalog) : "NULL";
}

/** Reports the values that a column cannot take. Returns whether it takes them all. */
export async function checkValues(
  scope: Scope,
  rows: Rows,
  column: ColumnShape,
  value: string,
  show: string[],
  alias = "t",
): Promise<boolean> {
  const { report, model, table } = scope;
  const place = `${labelOf(table)}.${column.name}`;
  const fix = comment(
    "Correct those values first, or give the conversion a USING that copes with them.",
  );
  const failure = await findFailures(
    scope,
    { rows, show, alias },
    `${value}::${model.typeOf(column)}`,
  );
  if (failure) {
    const subject = failure.evidence ? counted(failure.evidence, "value", "values") : "Some values";
    report.failure(
      table,
      `${subject} of ${place} cannot become ${column.type}`,
      failure.message,
      fix,
      failure.evidence,
    );
    return false;
  }
  const misfit = misfitOf(scope, column, value);
  const evidence =
    misfit && (await findOffenders(scope, { rows, alias, where: misfit, show: [value] }));
  if (evidence)
    report.add(
      "will-fail",
      table,
      `${counted(evidence, "value", "values")} of ${place} ${evidence.count === 1 ? "does" : "do"} not fit ${column.type}.`,
      fix,
      { evidence },
    );
  return !evidence;
}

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

export function backupOf(table: TableShape, column?: string): string {
  const key =
    table.rules.find(({ constraint }) => constraint?.startsWith("PRIMARY KEY"))?.keys ?? [];
  const copy = quoteTable({
    schema: table.schema,
    table: [table.table, column, "backup"].filter(Boolean).join("_"),
  });
  const list =
    column === undefined || key.length === 0
      ? "*"
      : [
          ...key.filter((name) => name !== column && name !== quoteName(column)),
          quoteName(column),
        ].join(", ");
  return `CREATE TABLE ${copy} AS SELECT ${list} FROM ${quoteTable(table)};`;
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

/**
 * Carries a table's rows through a change of its columns, checking new and converted values on the
 * way. With `quiet`, as for a partition whose parent speaks for it, nothing is checked. Gives the
 * columns with new values.
 */
export async function followColumns(
  scope: Scope,
  before: TableShape,
  node: Node | undefined,
  quiet: boolean,
): Promise<number[]> {
  const { model, report, table, catalog } = scope;
  const rows = model.peek(before);
  const alias = quoteName(before.table);
  const outputs = new Map<string, string>();
  const untouched = new Map<string, string>();
  const refilled: number[] = [];

  for (const column of table.columns) {
    const old = before.columns.find(({ number }) => number === column.number);
    const change = old && typeChangeIn(node, old.name);
    if (old && !change && (old.typeId === column.typeId || node !== undefined)) {
      if (rows.columns.includes(old.name)) outputs.set(column.name, quoteName(old.name));
      const original = rows.untouched.get(old.name);
      if (original !== undefined) untouched.set(column.name, original);
      continue;
    }
    refilled.push(column.number);
    const compute = async (): Promise<void> => {
      if (old && !change) throw new Undecidable("the statement that converts it cannot be seen");
      const added = addedDefaultIn(node, column.name);
      const source = old
        ? (change?.using ?? quoteName(old.name))
        : added && !isSequenceCall(added)
          ? added
          : undefined;
      const value = source
        ? await model.expression(source, catalog)
        : await defaultOf(scope, column, { ...rows, columns: [] });
      const converted = `${value}::${model.typeOf(column)}`;
      // Without a rewrite PostgreSQL converts nothing, and a new column's plain default it has
      // tried already.
      const isComputed = table.file !== before.file || table.kind === "p";
      if (!quiet && isComputed && (old || column.generated)) {
        if (
          !(await checkValues(
            scope,
            model.rowsOf(before),
            column,
            value,
            old ? [quoteName(old.name)] : [],
            alias,
          ))
        )
          return;
        outputs.set(column.name, converted);
        if (old && rows.origin)
          await checkLoss(scope, rows, old, column, change?.using, converted, alias);
      } else {
        await scope.probe.rows(
          model.complete(`SELECT ${converted} FROM ${rows.name} ${alias} LIMIT 0`),
        );
        outputs.set(column.name, converted);
        // A volatile default is computed for each row, and may outgrow a length or a range.
        if (!quiet && isComputed && (column.maxLength || column.category === "N")) {
          const name = model.define(
            `SELECT ${value} AS ${FILLING}, ${KEY} FROM ${rows.name} ${alias}`,
          );
          await checkValues(scope, { ...rows, name }, column, FILLING, [FILLING]);
        }
      }
    };
    // A new column whose values are unknown matters only to a later check that needs them, which
    // then says so.
    if (quiet || !(old || column.generated))
      await compute().catch((error: unknown) =>
        error instanceof Undecidable || error instanceof BadValue
          ? undefined
          : Promise.reject(error),
      );
    else await report.check(table, `the new values of ${labelOf(table)}.${column.name}`, compute);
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
