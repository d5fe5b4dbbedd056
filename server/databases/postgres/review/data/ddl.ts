import type { Evidence } from "../../../../../contracts/review";
import { quoteName } from "../../sql";
import type { Effect } from "../rehearsal/observe";
import { findTable, labelOf, type Rule, type TableShape } from "../rehearsal/shapes";
import { findAll, printStatement, relationOf } from "../syntax";
import { backupOf, followColumns } from "./columns";
import { HIT, KEY } from "./model";
import { findOffenders } from "./offenders";
import { comment, counted } from "./report";
import { checkNotNull, checkRule } from "./rules";
import type { Scope, StepScope } from "./scope";
import { checkSequenceLimit } from "./sequences";

/** Counts the rows that a DROP or a TRUNCATE takes with it. */
async function checkEmptied(scope: Scope, verb: string): Promise<void> {
  const { report, model, table } = scope;
  if (!model.start.tables.has(table.id) || !["r", "p"].includes(table.kind)) return;
  await report.check(table, `how many rows ${labelOf(table)} holds`, async () => {
    const rows = model.rowsOf(table);
    const evidence = await findOffenders(scope, { rows, where: "true", show: [] });
    if (!evidence) return;
    const everything = rows.origin && {
      schema: rows.origin.schema,
      table: rows.origin.table,
      filters: [],
    };
    report.add(
      "data-loss",
      table,
      `${verb} ${labelOf(table)} destroys ${counted(evidence, "row", "rows").toLowerCase()}.`,
      comment(`Keep a copy until you are sure:\n${backupOf(table)}`),
      { evidence: { ...evidence, rows: everything } },
    );
  });
}

function reportDropped(
  { report, table }: Scope,
  place: string,
  column: string,
  evidence: Evidence | undefined,
): void {
  if (evidence)
    report.add(
      "data-loss",
      table,
      `Dropping ${place} destroys ${counted(evidence, "value", "values").toLowerCase()}.`,
      comment(`Keep a copy until you are sure:\n${backupOf(table, column)}`),
      { evidence },
    );
}

async function checkDroppedColumns(scope: Scope, after: TableShape): Promise<void> {
  const { report, model, table } = scope;
  const onTarget = model.start.tables.get(table.id)?.columns.map(({ number }) => number) ?? [];
  const dropped = table.columns.filter(
    ({ number, generated }) =>
      !generated &&
      onTarget.includes(number) &&
      !after.columns.some((column) => column.number === number),
  );
  for (const column of dropped) {
    await report.check(
      table,
      `how many values ${labelOf(table)}.${column.name} holds`,
      async () => {
        const [rows, name] = [model.rowsOf(table), quoteName(column.name)];
        const original = rows.untouched.get(column.name);
        const evidence = await findOffenders(scope, {
          rows,
          where: `${name} IS DISTINCT FROM NULL`,
          show: [name],
          filter: original === undefined ? undefined : { column: original, op: "not-null" },
        });
        reportDropped(scope, `${labelOf(table)}.${column.name}`, column.name, evidence);
      },
    );
  }
}

/** Dropping a field of a composite type takes it out of every column of that type. */
async function checkDroppedFields(scope: StepScope, { node, before }: Effect): Promise<void> {
  if (findAll(node, "AlterTableStmt")[0]?.objtype !== "OBJECT_TYPE") return;
  const { report, model } = scope;
  const fields = findAll(node, "AlterTableCmd").flatMap(({ subtype, name = "" }) =>
    subtype === "AT_DropColumn" ? name : [],
  );
  for (const table of before.tables.values()) {
    if (!model.start.tables.has(table.id) || table.parentId || !["r", "p"].includes(table.kind))
      continue;
    const columns = table.columns.filter(
      ({ baseName }) => baseName.replace(/^_/, "") === relationOf(node)?.relname,
    );
    for (const [column, field] of columns.flatMap((one) =>
      fields.map((name) => [one, name] as const),
    )) {
      const place = `${labelOf(table)}.${column.name}.${field}`;
      await report.check(table, `how many values ${place} holds`, async () => {
        const value = `(${quoteName(column.name)}).${quoteName(field)}`;
        const search = {
          rows: model.rowsOf(table),
          where: `${value} IS DISTINCT FROM NULL`,
          show: [value],
        };
        reportDropped({ ...scope, table }, place, column.name, await findOffenders(scope, search));
      });
    }
  }
}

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

/** CREATE TABLE AS and its kin. Their query is run on the target for the errors it may raise. */
async function followNewRows(scope: Scope, { node, before }: Effect): Promise<void> {
  const { model, report, table, probe } = scope;
  const creation = node && "CreateTableAsStmt" in node ? node.CreateTableAsStmt : undefined;
  if (node && "SelectStmt" in node)
    return model.forget(table, `${labelOf(table)} is filled by SELECT INTO`);
  if (!creation?.query || creation.into?.skipData) return;
  const { query } = creation;
  const reason = await report.check(table, `the query that fills ${labelOf(table)}`, async () => {
    const columns = table.columns.map(({ name }) => name);
    const name = model.define(
      `SELECT *, NULL::text AS ${KEY}, false AS ${HIT} FROM (${await printStatement(model.translate(query, before))}) q(${columns.map(quoteName)})`,
    );
    await probe.rows(model.complete(`SELECT count(t) FROM ${name} t`));
    model.set(table, { name, columns, origin: undefined, untouched: new Map() });
  });
  if (reason) model.forget(table, reason);
}

/**
 * Checks the real rows against whatever a statement changed in the catalog, whichever statement
 * that was.
 */
export async function checkSchemaChange(scope: StepScope, effect: Effect): Promise<void> {
  const { model } = scope;
  const { before, after, scanned, node } = effect;
  await checkSequenceLimit(scope, node);
  await checkDroppedFields(scope, effect);
  const truncated = truncatedBy(effect);
  const gone = [...before.tables.values()].filter(({ id }) => !after.tables.has(id));
  for (const [tables, verb] of [
    [gone, "Dropping"],
    [truncated, "Truncating"],
  ] as const) {
    // A parent's rows include its partitions'.
    for (const table of tables.filter(({ parentId }) => !tables.some(({ id }) => id === parentId)))
      await checkEmptied({ ...scope, table }, verb);
  }
  for (const table of truncated) {
    const rows = model.peek(table);
    model.set(table, {
      ...rows,
      name: model.define(`SELECT * FROM ${rows.name} WHERE false`),
      unknown: undefined,
    });
    model.hasWritten = true;
  }

  const columnsOf = (shape: TableShape | undefined): string =>
    JSON.stringify(
      shape?.columns.map(({ number, name, typeId, type }) => [
        number,
        name,
        typeId,
        /\(.*\)/.exec(type)?.[0],
      ]),
    );
  const isReshaped = (id: string): boolean =>
    columnsOf(before.tables.get(id)) !== columnsOf(after.tables.get(id));
  const converts = findAll(node, "AlterTableCmd").some(
    ({ subtype }) => subtype === "AT_AlterColumnType",
  );
  const verifications: (() => Promise<void>)[] = [];
  for (const table of after.tables.values()) {
    const old = before.tables.get(table.id);
    if (!old) await followNewRows({ ...scope, table }, effect);
    if (!old || old === table || !["r", "p", "m"].includes(table.kind) || model.peek(old).isEmpty)
      continue;
    const parent = after.tables.get(table.parentId ?? "");
    const isInherited = parent !== undefined && (isReshaped(parent.id) || converts);
    if (!isInherited) await checkDroppedColumns({ ...scope, table: old }, table);
    const isConverted =
      converts &&
      (findAll(node, "AlterTableStmt").some(
        ({ relation }) => findTable(before, relation) === old,
      ) ||
        isInherited);
    const refilled =
      isReshaped(table.id) || isConverted
        ? await followColumns({ ...scope, table }, old, node, isInherited)
        : [];

    // PostgreSQL verifies by reading. Where it did not read, it had proof, and no check is needed.
    const wasRead =
      scanned === undefined ||
      scanned.has(table.id) ||
      table.file !== old.file ||
      table.kind === "p";
    if (!wasRead || truncated.includes(old)) continue;
    const isRequiredNow = (
      shape: TableShape | undefined,
      was: TableShape | undefined,
      name: string,
    ): boolean =>
      shape?.columns.some(
        (column) =>
          column.name === name &&
          column.notNull &&
          !was?.columns.find(({ number }) => number === column.number)?.notNull,
      ) ?? false;
    for (const column of table.columns.filter(({ notNull }) => notNull)) {
      const isNew =
        isRequiredNow(table, old, column.name) &&
        !isRequiredNow(parent, before.tables.get(parent?.id ?? ""), column.name);
      if (isNew || (refilled.includes(column.number) && !isInherited))
        verifications.push(() => checkNotNull({ ...scope, table }, column));
    }
    for (const rule of newRules(old, table, refilled))
      verifications.push(() => checkRule({ ...scope, table }, rule));
  }
  // After every table has its new columns, since a foreign key reads two.
  for (const verify of verifications)
    if (
      !scope.report.hazards.some(
        ({ kind, message }) => kind === "will-fail" && /cannot become|not fit/.test(message),
      )
    )
      await verify();
}
