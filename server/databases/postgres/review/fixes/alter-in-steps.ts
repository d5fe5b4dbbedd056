// Splits an ALTER TABLE. Its quick commands stay as their author wrote them. Those that read or
// rewrite the table follow as separate steps with weaker locks. These are written from the catalog,
// so that each constraint keeps the name that PostgreSQL gave it.
import type { AlterTableCmd, AlterTableStmt, ColumnDef, Constraint } from "libpg-query";
import { quoteName, quoteTable } from "../../sql";
import { comment } from "../data/report";
import type { Effect } from "../rehearsal/observe";
import {
  type Catalog,
  type ColumnShape,
  findTable,
  type Rule,
  type TableShape,
} from "../rehearsal/shapes";
import { findAll, printStatement, Undecidable } from "../syntax";

/** These are quick, and need nothing that is put off until later. */
const KEPT =
  /^AT_(AddColumn|DropColumn|DropConstraint|ColumnDefault|DropNotNull|SetStatistics|SetStorage|SetRelOptions)$/;
const PUT_OFF = /^AT_(AddConstraint|SetNotNull)$/;
/** The constraints that read the table, and the words such as DEFERRABLE that follow them. */
const READS_ROWS = /^CONSTR_(CHECK|FOREIGN|UNIQUE|PRIMARY|ATTR_\w+)$/;
const FILLS_ROWS = /^CONSTR_(DEFAULT|NOTNULL)$/;
const UPDATE_TRIGGER = 16;

interface Alteration {
  commands: AlterTableCmd[];
  before: TableShape;
  after: TableShape;
  /** The new columns whose default is computed row by row. An UPDATE fills them instead. */
  filled: ColumnShape[];
  added: Rule[];
}

/** Adds the semicolon, and takes care that a comment at the end of the text does not swallow it. */
export function terminated(sql: string): string {
  return /--.*$/.test(sql) ? `${sql}\n;` : `${sql};`;
}

function definitionOf(commands: AlterTableCmd[], column: ColumnShape): ColumnDef | undefined {
  return findAll(commands, "ColumnDef").find(({ colname }) => colname === column.name);
}

function inlineConstraint(
  commands: AlterTableCmd[],
  column: ColumnShape,
  type: string,
): Constraint | undefined {
  return findAll(definitionOf(commands, column), "Constraint").find(
    ({ contype }) => contype === type,
  );
}

function oldOf(before: TableShape, column: ColumnShape): ColumnShape | undefined {
  return before.columns.find(({ number }) => number === column.number);
}

function isUnderstood({ subtype, def, name }: AlterTableCmd, after: TableShape): boolean {
  const constraints = findAll(def, "Constraint");
  if (
    constraints.some(
      ({ indexspace, indexname, is_no_inherit, contype }) =>
        indexspace || indexname || (is_no_inherit && contype === "CONSTR_NOTNULL"),
    )
  )
    return false;
  if (subtype === "AT_AddConstraint")
    return constraints.every(({ contype = "" }) => READS_ROWS.test(contype));
  if (subtype === "AT_DropNotNull")
    return !after.columns.some((column) => column.name === name && column.notNull);
  return [KEPT, PUT_OFF].some((kinds) => kinds.test(subtype ?? ""));
}

/** Whether an UPDATE gives the rows just what the rewrite would, and does nothing else. */
function canFillByUpdate(
  { commands, before, after, filled }: Alteration,
  catalog: Catalog,
): boolean {
  const isPlain = (column: ColumnShape): boolean =>
    !column.generated &&
    !column.identity &&
    !column.default?.includes("nextval(") &&
    !catalog.types.get(column.typeId)?.base &&
    !inlineConstraint(commands, column, "CONSTR_NOTNULL")?.conname;
  return (
    filled.length > 0 &&
    after.columns.filter((column) => !oldOf(before, column)).every(isPlain) &&
    commands.every(({ subtype }) => subtype !== "AT_ColumnDefault") &&
    (before.triggers & UPDATE_TRIGGER) === 0 &&
    !before.interceptsWrites &&
    before.rules.every(({ valid }) => valid)
  );
}

function withoutSlowParts(command: AlterTableCmd, filled: ColumnShape[]): AlterTableCmd {
  if (!command.def || !("ColumnDef" in command.def)) return command;
  const definition = command.def.ColumnDef;
  const isFilled = filled.some(({ name }) => name === definition.colname);
  const kept = findAll(definition.constraints, "Constraint")
    .filter(
      ({ contype = "" }) => !READS_ROWS.test(contype) && !(isFilled && FILLS_ROWS.test(contype)),
    )
    .map((constraint) => ({ Constraint: constraint }));
  return {
    ...command,
    def: { ColumnDef: { ...definition, constraints: kept.length ? kept : undefined } },
  };
}

async function quickPart(
  statement: AlterTableStmt,
  { commands, filled }: Alteration,
): Promise<string[]> {
  const cmds = commands
    .filter(({ subtype = "" }) => KEPT.test(subtype))
    .map((command) => ({ AlterTableCmd: withoutSlowParts(command, filled) }));
  return cmds.length
    ? [`${await printStatement({ AlterTableStmt: { ...statement, cmds } })};`]
    : [];
}

function fillSteps(table: TableShape, columns: ColumnShape[]): string[] {
  if (columns.length === 0) return [];
  const name = quoteTable(table);
  return [
    ...columns.map(
      (column) =>
        `ALTER TABLE ${name} ALTER COLUMN ${quoteName(column.name)} SET DEFAULT ${column.default};`,
    ),
    "COMMIT;",
    comment("An UPDATE locks the rows that it changes. On a large table, run it in batches."),
    ...columns.map(
      ({ name: column }) =>
        `UPDATE ${name} SET ${quoteName(column)} = DEFAULT WHERE ${quoteName(column)} IS NULL;`,
    ),
    "COMMIT;",
  ];
}

/** The columns that the quick part leaves without their NOT NULL. */
function laterNotNull({ commands, before, after, filled }: Alteration): ColumnShape[] {
  return after.columns.filter((column) => {
    const old = oldOf(before, column);
    if (!column.notNull || old) return column.notNull && !old?.notNull;
    return filled.includes(column) || !inlineConstraint(commands, column, "CONSTR_NOTNULL");
  });
}

/** A validated check is proof enough for SET NOT NULL, which then reads nothing. */
function notNullSteps(table: TableShape, column: ColumnShape): string[] {
  const alter = `ALTER TABLE ${quoteTable(table)}`;
  const name = quoteName(column.name);
  let check = `${column.name.slice(0, 12)}_is_set`;
  while (table.rules.some((rule) => rule.name === check)) check += "_";
  return [
    `${alter} ADD CONSTRAINT ${quoteName(check)} CHECK (${name} IS NOT NULL) NOT VALID;`,
    "COMMIT;",
    `${alter} VALIDATE CONSTRAINT ${quoteName(check)};`,
    `${alter} ALTER COLUMN ${name} SET NOT NULL;`,
    `${alter} DROP CONSTRAINT ${quoteName(check)};`,
  ];
}

function keySteps(table: TableShape, rule: Rule): string[] {
  const name = quoteName(rule.name);
  const key = rule.constraint?.startsWith("PRIMARY") ? "PRIMARY KEY" : "UNIQUE";
  const timing = `${rule.deferrable ? " DEFERRABLE" : ""}${rule.deferred ? " INITIALLY DEFERRED" : ""}`;
  return [
    `${rule.definition.replace("CREATE UNIQUE INDEX", "$& CONCURRENTLY")};`,
    `ALTER TABLE ${quoteTable(table)} ADD CONSTRAINT ${name} ${key} USING INDEX ${name}${timing};`,
  ];
}

function checkSteps(table: TableShape, rules: Rule[]): string[] {
  const alter = `ALTER TABLE ${quoteTable(table)}`;
  // If the author wrote NOT VALID, the definition contains that already.
  const additions = rules.map(
    ({ name, definition, valid }) =>
      `${alter} ADD CONSTRAINT ${quoteName(name)} ${definition}${valid ? " NOT VALID" : ""};`,
  );
  const validations = rules
    .filter(({ valid }) => valid)
    .map(({ name }) => `${alter} VALIDATE CONSTRAINT ${quoteName(name)};`);
  return validations.length ? [...additions, "COMMIT;", ...validations] : additions;
}

function alterationOf(statement: AlterTableStmt, effect: Effect): Alteration | undefined {
  const before = findTable(effect.before, statement.relation);
  const after = effect.after.tables.get(before?.id ?? "");
  if (!before || after?.kind !== "r") return undefined;
  // Partitions and children take part in a change in ways that these steps do not repeat.
  if (
    after.parentId ||
    [...effect.after.tables.values()].some(({ parentId }) => parentId === after.id)
  )
    return undefined;
  const commands = findAll(statement.cmds, "AlterTableCmd");
  const isComputed = (column: ColumnShape): boolean =>
    !oldOf(before, column) &&
    findAll(inlineConstraint(commands, column, "CONSTR_DEFAULT"), "FuncCall").length > 0;
  const filled = after.file === before.file ? [] : after.columns.filter(isComputed);
  const added = after.rules.filter((rule) => !before.rules.some(({ id }) => id === rule.id));
  return { commands, before, after, filled, added };
}

function adoptsIndex(commands: AlterTableCmd[]): boolean {
  return (
    commands.length === 1 && findAll(commands, "Constraint").some(({ indexname }) => indexname)
  );
}

function canTakeApart(alteration: Alteration, catalog: Catalog): boolean {
  const { commands, before, after, added } = alteration;
  return (
    commands.every((command) => isUnderstood(command, after)) &&
    added.every(({ kind }) => ["check", "foreign", "unique"].includes(kind)) &&
    (after.file === before.file || canFillByUpdate(alteration, catalog))
  );
}

/** Undefined where the statement cannot be taken apart with the same result. */
export async function alterInSteps(
  statement: AlterTableStmt,
  sql: string,
  effect: Effect,
): Promise<string[] | undefined> {
  const alteration = alterationOf(statement, effect);
  if (!alteration) return undefined;
  const { commands, after, filled, added } = alteration;
  const required = laterNotNull(alteration);
  // Of a composite value, IS NOT NULL asks about each field, so the check would prove something
  // else.
  if (required.some(({ category }) => category === "C")) return undefined;
  const notNull = required.flatMap((column) => notNullSteps(after, column));
  if (adoptsIndex(commands)) return [...notNull, terminated(sql)];
  if (!canTakeApart(alteration, effect.after)) return undefined;
  try {
    return [
      ...(await quickPart(statement, alteration)),
      ...fillSteps(after, filled),
      ...notNull,
      ...added.filter(({ keys }) => keys).flatMap((rule) => keySteps(after, rule)),
      ...checkSteps(
        after,
        added.filter(({ keys }) => !keys),
      ),
    ];
  } catch (error) {
    if (error instanceof Undecidable) return undefined;
    throw error;
  }
}
