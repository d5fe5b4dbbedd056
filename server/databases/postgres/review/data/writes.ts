import type { DeleteStmt, InsertStmt, Node, UpdateStmt } from "libpg-query";
import { quoteName } from "../../sql";
import type { Effect } from "../rehearsal/observe";
import { type ColumnShape, findTable, labelOf, type TableShape } from "../rehearsal/shapes";
import { findAll, Undecidable } from "../syntax";
import { backupOf, checkValues, defaultOf } from "./columns";
import { followInsert } from "./inserts";
import { TRUE, withMatches } from "./matches";
import { HIT, KEY, type Rows } from "./model";
import { findOffenders, type Search } from "./offenders";
import { comment, counted } from "./report";
import { namesOf, orphanCondition } from "./rules";
import type { Scope, StepScope } from "./scope";
import { isSequenceCall, sequenceValues } from "./sequences";
import { tally } from "./tally";
import { checkWritten, columnsNamed, incoming, withGenerated } from "./written-rows";

const TRIGGER_BITS = { InsertStmt: 4, DeleteStmt: 8, UpdateStmt: 16 };
const MAX_CASCADE_DEPTH = 8;

/** What the loss or change of a table's keys does to the rows that refer to them. */
async function followReferences(
  scope: Scope,
  event: "onDelete" | "onUpdate",
  changed: number[] | undefined,
  lostKeys: (columns: number[]) => Omit<Search, "show">,
  depth: number,
): Promise<void> {
  const { model, catalog, report, table, deferred } = scope;
  for (const child of catalog.tables.values()) {
    for (const rule of child.rules.filter(
      ({ parentId, parentColumns = [] }) =>
        parentId === table.id &&
        (changed?.some((number) => parentColumns.includes(number)) ?? true),
    )) {
      const inner = { ...scope, table: child };
      // Only NO ACTION waits for the commit.
      const action = rule[event];
      if (action === "a") await deferred.queue(scope, rule, lostKeys(rule.parentColumns ?? []));
      const rows = model.rowsOf(child);
      // Rows that were orphans all along, under a constraint that is not valid, are not this
      // write's doing.
      if (!rule.valid && !rows.isEmpty)
        throw new Undecidable(
          `${rule.name} is not validated, so the rows it reaches cannot be told`,
        );
      const orphaned = orphanCondition(inner, child, rule);
      const evidence = await findOffenders(scope, {
        rows,
        where: orphaned,
        show: namesOf(child, rule.columns),
      });
      if (!evidence) continue;
      if (action === "a" && deferred.covers(rule)) {
        deferred.postpone(inner, rule);
      } else if (action === "a" || action === "r") {
        report.add(
          "will-fail",
          child,
          `${counted(evidence, "row", "rows")} of ${labelOf(child)} would be left referring to nothing, which ${rule.name} forbids.`,
          comment("Change or delete those rows first."),
          { evidence },
        );
      } else if (event === "onDelete" && action === "c" && depth < MAX_CASCADE_DEPTH) {
        await removeRows(
          inner,
          {
            ...rows,
            name: model.define(
              `SELECT ${[...rows.columns.map(quoteName), KEY, `${orphaned} AS ${HIT}`]} FROM ${rows.name} t`,
            ),
          },
          depth + 1,
        );
      } else if (action === "n") {
        const cleared = child.columns.filter(({ number }) => rule.columns.includes(number));
        await updateRows(
          inner,
          {
            ...rows,
            name: model.define(
              `SELECT ${[...rows.columns.map(quoteName), KEY, ...cleared.map((_, index) => `NULL AS ${incoming(index)}`), `${orphaned} AS ${HIT}`]} FROM ${rows.name} t`,
            ),
          },
          cleared,
        );
      } else {
        model.forget(child, `${rule.name} passes a change on to ${labelOf(child)}`);
        if (event === "onDelete")
          report.unchecked(
            child,
            `what the delete does to ${labelOf(child)}`,
            `${rule.name} passes it on further than is followed`,
          );
      }
    }
  }
}

async function removeRows(scope: Scope, matched: Rows, depth: number): Promise<void> {
  const { model, report, table } = scope;
  const evidence = await findOffenders(scope, { rows: matched, where: HIT, show: [] });
  if (!evidence) return;
  const lost = counted(evidence, "row", "rows").toLowerCase();
  const message = depth
    ? `The delete cascades to ${lost} of ${labelOf(table)}.`
    : `The delete destroys ${lost} of ${labelOf(table)}.`;
  if (matched.origin)
    report.add(
      "data-loss",
      table,
      message,
      comment(`Keep a copy until you are sure:\n${backupOf(table)}`),
      {
        evidence,
      },
    );
  model.set(table, {
    ...matched,
    name: model.define(`SELECT * FROM ${matched.name} WHERE NOT ${HIT}`),
  });
  await followReferences(
    scope,
    "onDelete",
    undefined,
    () => ({ rows: matched, where: HIT }),
    depth,
  );
}

async function updateRows(scope: Scope, matched: Rows, columns: ColumnShape[]): Promise<void> {
  const { model, report, table, deferred } = scope;
  const onTarget = model.start.tables.get(table.id)?.columns.map(({ number }) => number) ?? [];
  for (const [index, column] of columns.entries()) {
    if (!(await checkValues(scope, matched, column, incoming(index), [incoming(index)])))
      return model.forget(table, "an earlier step fails on these rows");
    const name = quoteName(column.name);
    const erased =
      onTarget.includes(column.number) &&
      !column.notNull &&
      (await findOffenders(scope, {
        rows: matched,
        where: `${HIT} AND ${name} IS NOT NULL AND ${incoming(index)} IS NULL`,
        show: [name],
      }));
    if (erased)
      report.add(
        "data-loss",
        table,
        `${counted(erased, "value", "values")} of ${labelOf(table)}.${column.name} would be replaced by NULL.`,
        comment(`Narrow the WHERE, or keep a copy first:\n${backupOf(table, column.name)}`),
        { evidence: erased },
      );
  }
  const outputs = matched.columns.map((name) => {
    const index = columns.findIndex((column) => column.name === name);
    const column = columns[index];
    return column
      ? `CASE WHEN ${HIT} THEN ${incoming(index)}::${model.typeOf(column)} ELSE ${quoteName(name)} END AS ${quoteName(name)}`
      : quoteName(name);
  });
  const untouched = new Map(
    [...matched.untouched].filter(([name]) => !columns.some((column) => column.name === name)),
  );
  model.set(
    table,
    await withGenerated(scope, {
      ...matched,
      untouched,
      name: model.define(`SELECT ${[...outputs, KEY, HIT]} FROM ${matched.name}`),
    }),
  );
  await checkWritten(scope, columns);
  const changesAny = (numbers: number[]): string =>
    `${HIT} AND (${columns.flatMap((column, index) => (numbers.includes(column.number) ? `${incoming(index)}::${model.typeOf(column)} IS DISTINCT FROM ${quoteName(column.name)}` : [])).join(" OR ") || "false"})`;
  for (const rule of table.rules.filter(({ kind }) => kind === "foreign")) {
    const isSet = table.columns
      .filter(({ number }) => rule.columns.includes(number))
      .map(
        (column) =>
          `${columns.includes(column) ? incoming(columns.indexOf(column)) : quoteName(column.name)} IS NOT NULL`,
      )
      .join(" AND ");
    await deferred.queue(scope, rule, {
      rows: matched,
      where: `${changesAny(rule.columns)} AND ${isSet}`,
    });
    if (deferred.storedIn.has(table.id))
      await deferred.queue(scope, rule, { rows: matched, where: `${HIT} AND ${isSet}` }, false);
  }
  const numbers = columns.map(({ number }) => number);
  await followReferences(
    scope,
    "onUpdate",
    numbers,
    (key) => ({ rows: matched, where: changesAny(key) }),
    0,
  );
}

async function followUpdate(scope: Scope, write: UpdateStmt): Promise<Rows> {
  const columns = columnsNamed(scope.table, write.targetList ?? []);
  const values = (write.targetList ?? []).map(async (target, index): Promise<Node | string> => {
    const given = ("ResTarget" in target && target.ResTarget.val) || TRUE;
    const source = "MultiAssignRef" in given ? given.MultiAssignRef.source : undefined;
    const value =
      source && "RowExpr" in source && "MultiAssignRef" in given
        ? (source.RowExpr.args?.[(given.MultiAssignRef.colno ?? 1) - 1] ?? given)
        : given;
    const column = columns[index] as ColumnShape;
    const rows = scope.model.rowsOf(scope.table);
    if ("SetToDefault" in value) return defaultOf(scope, column, rows);
    return isSequenceCall(value) ? sequenceValues(scope, column, value, rows) : value;
  });
  const matched = await withMatches(scope, write, await Promise.all(values));
  await updateRows(scope, matched, columns);
  return matched;
}

/**
 * Follows an INSERT, UPDATE or DELETE over the real rows. Gives how many rows it changes, where
 * that is known.
 */
export async function checkWrite(
  stepScope: StepScope,
  { node, before }: Effect,
): Promise<{ table: TableShape; count: number } | undefined> {
  const { model, report } = stepScope;
  const [kind = "", write = {}] = Object.entries(node ?? {})[0] ?? [];
  const table = findTable(before, (write as UpdateStmt).relation);
  if (!table) return undefined;
  const scope = { ...stepScope, table };
  const hasTrigger =
    (table.triggers & (TRIGGER_BITS[kind as keyof typeof TRIGGER_BITS] ?? 0)) !== 0;
  const outer = report.mayNotFail;
  if (hasTrigger) report.mayNotFail = "a trigger on the table changes the rows";

  let count = 0;
  const reason = await report.check(
    table,
    `what it does to the rows of ${labelOf(table)}`,
    async () => {
      if (!["r", "p"].includes(table.kind))
        throw new Undecidable(`${labelOf(table)} holds no rows of its own`);
      if (kind === "MergeStmt" || findAll(write, "CurrentOfExpr").length)
        throw new Undecidable("this kind of write is not followed");
      if (kind === "InsertStmt") return followInsert(scope, write as InsertStmt);
      if (model.rowsOf(table).isEmpty) return;
      const matched =
        kind === "UpdateStmt"
          ? await followUpdate(scope, write as UpdateStmt)
          : await withMatches(scope, write as DeleteStmt, []);
      if (kind === "DeleteStmt") await removeRows(scope, matched, 0);
      // Only the estimate of its duration needs this.
      count = Number(
        (
          await stepScope.probe
            .rows(model.complete(`SELECT count(*) FROM ${matched.name} WHERE ${HIT}`))
            .catch(() => [])
        )[0]?.[0] ?? 0,
      );
    },
  );
  report.mayNotFail = outer;
  if (reason) model.forget(table, reason);
  if (table.hasRewriteRules)
    report.unchecked(
      table,
      `what the rules of ${labelOf(table)} do`,
      "they may turn this write into others",
    );
  if (hasTrigger && (count > 0 || kind === "InsertStmt"))
    report.unchecked(
      table,
      `what the triggers of ${labelOf(table)} do`,
      "they run only on real rows",
    );
  // A partition and its parent are followed apart, so a write to one leaves the other behind.
  for (const relative of before.tables.values()) {
    if (relative.parentId === table.id || table.parentId === relative.id)
      model.forget(relative, `an earlier step writes to ${labelOf(table)}, which shares its rows`);
  }
  if (kind !== "InsertStmt") tally(scope, kind === "DeleteStmt" ? "deleted" : "updated", count);
  if (kind !== "DeleteStmt") scope.deferred.storedIn.add(table.id);
  model.hasWritten = true;
  return { table, count };
}
