import { quoteName, quoteTable, quoteValue } from "../../sql";
import type { ColumnShape, Rule, TableShape } from "../rehearsal/shapes";
import { descendantsOf, labelOf } from "../rehearsal/shapes";
import { Undecidable } from "../syntax";
import { checkEntrySizes } from "./index-entries";
import { HIT, type Rows } from "./model";
import type { Search } from "./offenders";
import { findFailures, findOffenders } from "./offenders";
import { comment, counted } from "./report";
import type { Scope } from "./scope";

export function namesOf(table: TableShape, numbers: number[] = []): string[] {
  return numbers.flatMap((number) =>
    table.columns.filter((column) => column.number === number).map(({ name }) => quoteName(name)),
  );
}

function inQuestion({ onlyHit }: Scope, where: string): string {
  return onlyHit ? `t.${HIT} AND ${where}` : where;
}

export async function checkNotNull(scope: Scope, column: ColumnShape): Promise<void> {
  const { report, model, table } = scope;
  const name = quoteName(column.name);
  await report.check(table, `${labelOf(table)}.${column.name} for NULLs`, async () => {
    const rows = model.rowsOf(table);
    const original = rows.untouched.get(column.name);
    const filter = original === undefined ? undefined : ({ column: original, op: "null" } as const);
    const evidence = await findOffenders(scope, {
      rows,
      where: inQuestion(scope, `${name} IS NOT DISTINCT FROM NULL`),
      show: [],
      filter,
    });
    if (!evidence) return;
    const fix = scope.onlyHit
      ? comment("Give those rows a value.")
      : comment(
          `Give the column a default, or fill it in first:\nUPDATE ${quoteTable(table)} SET ${name} = <a value> WHERE ${name} IS NULL;`,
        );
    report.add(
      "will-fail",
      table,
      `${counted(evidence, "row", "rows")} of ${labelOf(table)} would hold NULL in ${column.name}, which is NOT NULL.`,
      fix,
      { evidence },
    );
  });
}

/**
 * What a cast on the target would let through: a label that the enum lacks there, or text that a
 * cast cuts short.
 */
export function misfitOf(
  { model, catalog }: Scope,
  column: ColumnShape,
  value: string,
): string | undefined {
  const labels = model.hasStandIn(column) ? catalog.types.get(column.typeId)?.labels : undefined;
  const test = (item: string): string | undefined => {
    if (labels) return `${item}::text <> ALL (ARRAY[${labels.map(quoteValue)}]::text[])`;
    return column.maxLength
      ? `length(rtrim(${item}::text, ' ')) ${/^_?bit$/.test(column.baseName) ? "<>" : ">"} ${column.maxLength}`
      : undefined;
  };
  const single = test(column.isArray ? "item" : value);
  return (
    single &&
    (column.isArray ? `EXISTS (SELECT FROM unnest(${value}::text[]) item WHERE ${single})` : single)
  );
}

export function duplicates(
  scope: Scope,
  rule: Rule,
  rows: Rows,
  keys: string[],
  condition: string,
): Search {
  const counts = [
    condition,
    ...(rule.nullsEqual ? [] : keys.map((key) => `${key} IS NOT NULL`)),
  ].join(" AND ");
  // After a small write only its own keys matter, and an index can find those.
  const nearHits =
    scope.onlyHit && !rule.nullsEqual
      ? ` AND (${keys}) IN (SELECT ${keys} FROM ${rows.name} t WHERE ${HIT})`
      : "";
  const from = `(SELECT t.*, count(*) OVER (PARTITION BY ${keys}) AS sluice_copies FROM ${rows.name} t WHERE ${counts}${nearHits})`;
  return { rows, from, where: "sluice_copies > 1", show: keys };
}

function overlaps(
  rule: Rule,
  rows: Rows,
  keys: string[],
  condition: string,
  { model }: Scope,
): Search {
  const numbered = `(SELECT t.*, row_number() OVER () AS sluice_n, ${keys.map((key, index) => `${key} AS sluice_${index}`)} FROM ${rows.name} t WHERE ${condition})`;
  const from = model.define(numbered);
  const clash = (rule.operators ?? [])
    .map((operator, index) => `t.sluice_${index} ${operator} other.sluice_${index}`)
    .join(" AND ");
  return {
    rows,
    from,
    where: `EXISTS (SELECT FROM ${from} other WHERE other.sluice_n <> t.sluice_n AND ${clash})`,
    show: keys,
  };
}

/** True for a row of `t` whose foreign key points at nothing. */
export function orphanCondition({ model, catalog }: Scope, child: TableShape, rule: Rule): string {
  const parent = catalog.tables.get(rule.parentId ?? "");
  if (!parent) throw new Undecidable("the table it refers to is not part of the rehearsal");
  const [from, to] = [namesOf(child, rule.columns), namesOf(parent, rule.parentColumns)];
  const isSet = `(${from.map((name) => `t.${name} IS NOT NULL`).join(rule.matchFull ? " OR " : " AND ")})`;
  return `${isSet} AND NOT EXISTS (SELECT FROM ${model.rowsOf(parent).name} p WHERE ${from.map((name, index) => `p.${to[index]} = t.${name}`).join(" AND ")})`;
}

function postponed({ table, onlyHit, isAtCommit }: Scope, rule: Rule, advice: string): string {
  if (onlyHit || isAtCommit || !rule.definition || rule.kind === "domain") return comment(advice);
  const sql = `ALTER TABLE ${quoteTable(table)} ADD CONSTRAINT ${quoteName(rule.name)} ${rule.definition} NOT VALID;`;
  return comment(
    `${advice} Or leave the constraint out of the step, and hold only new writes to it:\n${sql}`,
  );
}

/** A rule with its SQL as the target can run it. */
interface RuleCheck {
  rule: Rule;
  rows: Rows;
  condition: string;
  keys: string[];
}

/** `one` and `many` complete "1 row of t …" and "2 rows of t …". */
async function reportOffenders(
  scope: Scope,
  search: Search,
  { one, many, fix }: Record<"one" | "many" | "fix", string>,
): Promise<void> {
  const { report, table, isAtCommit } = scope;
  const evidence = await findOffenders(scope, search);
  if (!evidence) return;
  const label = labelOf(table);
  const fact = counted(evidence, `row of ${label} ${one}`, `rows of ${label} ${many}`);
  const message = `${fact}${isAtCommit ? ", when the deferred check runs" : ""}.`;
  report.add("will-fail", table, message, fix, { evidence });
}

function checkCondition(scope: Scope, { rule, rows, condition }: RuleCheck): Promise<void> {
  const columns = namesOf(scope.table, rule.columns);
  const holds =
    rule.kind === "domain"
      ? `(SELECT ${condition} FROM (SELECT t.${columns[0]} AS value) d)`
      : condition;
  const where = inQuestion(scope, `${holds} IS FALSE`);
  return reportOffenders(
    scope,
    { rows, where, show: rule.definition ? columns : [] },
    {
      one: `breaks ${rule.name}`,
      many: `break ${rule.name}`,
      fix: postponed(scope, rule, "Correct those rows first."),
    },
  );
}

function checkForeignKey(scope: Scope, { rule, rows }: RuleCheck): Promise<void> {
  const { table, catalog } = scope;
  const parent = catalog.tables.get(rule.parentId ?? "") ?? table;
  const missing = `to a row that ${labelOf(parent)} does not have (${rule.name})`;
  const where = inQuestion(scope, orphanCondition(scope, table, rule));
  return reportOffenders(
    scope,
    { rows, where, show: namesOf(table, rule.columns) },
    {
      one: `refers ${missing}`,
      many: `refer ${missing}`,
      fix: postponed(scope, rule, "Correct or delete those rows first."),
    },
  );
}

async function checkIndex(scope: Scope, { rule, rows, condition, keys }: RuleCheck): Promise<void> {
  const { report, table } = scope;
  const computed = keys.filter((_, index) => rule.keys?.[index]?.includes("("));
  const value = `CASE WHEN ${condition} THEN ROW(${computed}) END`;
  const name = scope.model.define(
    `SELECT * FROM ${rows.name} t WHERE ${inQuestion(scope, "true")}`,
  );
  const failure =
    (computed.length > 0 || rule.condition) &&
    (await findFailures(
      scope,
      { rows: { ...rows, name }, show: namesOf(table, rule.columns) },
      value,
    ));
  if (!failure) return checkEntrySizes(scope, rule, rows, condition);
  report.failure(
    table,
    `The index ${rule.name} cannot be computed for every row`,
    failure.message,
    comment("Correct those rows, or leave them out with a WHERE."),
    failure.evidence,
  );
}

function adviceAgainstDuplicates(table: TableShape, { keys = [], condition }: Rule): string {
  const where = condition ? ` WHERE ${condition}` : "";
  const positions = keys.map((_, index) => index + 1).join(", ");
  const list = `SELECT ${keys.join(", ")}, count(*) FROM ${quoteTable(table)}${where} GROUP BY ${positions} HAVING count(*) > 1;`;
  return `Merge or remove the duplicates first. This lists them:\n${list}`;
}

async function checkKey(scope: Scope, { rule, rows, condition, keys }: RuleCheck): Promise<void> {
  const isUnique = rule.kind === "unique";
  const search = isUnique
    ? duplicates(scope, rule, rows, keys, condition)
    : overlaps(rule, rows, keys, condition, scope);
  const clash = `${isUnique ? "the same" : "a conflicting"} ${rule.keys?.join(", ")} as another, which ${rule.name} forbids`;
  await reportOffenders(scope, search, {
    one: `has ${clash}`,
    many: `have ${clash}`,
    fix: comment(
      isUnique ? adviceAgainstDuplicates(scope.table, rule) : "Correct those rows first.",
    ),
  });
  await checkEntrySizes(scope, rule, rows, condition);
  if (rule.hasLooseCollation && !scope.report.fails)
    throw new Undecidable("under its collation, texts that differ may be the same key");
}

const CHECKS: Record<Rule["kind"], (scope: Scope, check: RuleCheck) => Promise<void>> = {
  check: checkCondition,
  domain: checkCondition,
  foreign: checkForeignKey,
  index: checkIndex,
  unique: checkKey,
  exclusion: checkKey,
};

/** Keys and foreign keys cover only a table's own rows, and the checks read its children's too. */
function meetsInheritance({ catalog, table }: Scope, rule: Rule): boolean {
  const isInherited =
    ["check", "domain", "index"].includes(rule.kind) && !rule.definition.includes("NO INHERIT");
  if (isInherited) return false;
  const tables = [table, catalog.tables.get(rule.parentId ?? "")];
  return tables.some((one) => one?.kind === "r" && descendantsOf(catalog, one).length > 0);
}

export async function checkRule(scope: Scope, rule: Rule): Promise<void> {
  const { report, model, table, catalog } = scope;
  await report.check(table, `${labelOf(table)} against ${rule.name}`, async () => {
    const rows = model.rowsOf(table);
    if (rows.isEmpty) return;
    if (meetsInheritance(scope, rule))
      throw new Undecidable("it leaves out the rows of tables that inherit");
    const condition = rule.condition ? await model.expression(rule.condition, catalog) : "true";
    const keys = await Promise.all((rule.keys ?? []).map((key) => model.expression(key, catalog)));
    await CHECKS[rule.kind](scope, { rule, rows, condition, keys });
  });
}
