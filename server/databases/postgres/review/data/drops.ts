// What dropping and truncating destroy.
import type { Evidence } from "../../../../../contracts/review";
import { quoteName } from "../../sql";
import type { Effect } from "../rehearsal/observe";
import { labelOf, type TableShape } from "../rehearsal/shapes";
import { findAll, relationOf } from "../syntax";
import { backupOf } from "./columns";
import { findOffenders } from "./offenders";
import { comment, counted } from "./report";
import type { Scope, StepScope } from "./scope";

/** Counts the rows that a DROP or a TRUNCATE takes with it. */
export async function checkEmptied(scope: Scope, verb: string): Promise<void> {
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

export async function checkDroppedColumns(scope: Scope, after: TableShape): Promise<void> {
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
export async function checkDroppedFields(
  scope: StepScope,
  { node, before }: Effect,
): Promise<void> {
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
