import type { Node } from "libpg-query";
import { writesRows } from "../../scratch/replay";
import type { Effect } from "../rehearsal/observe";
import {
  ancestorsOf,
  type Catalog,
  descendantsOf,
  findTable,
  labelOf,
  PARTITION_BOUNDS,
  type TableShape,
} from "../rehearsal/shapes";
import { findAll, relationOf, Undecidable } from "../syntax";
import { followInsert } from "./inserts";
import { withMatches } from "./matches";
import { removeRows } from "./row-changes";
import type { Scope, StepScope } from "./scope";
import { followTriggers } from "./triggers";
import { followUpdate } from "./updates";

/** The table, and those to which its foreign keys may pass a change on. */
function reachOf(catalog: Catalog, table: TableShape): Set<TableShape> {
  const reached = new Set([table]);
  for (const parent of reached) {
    for (const child of catalog.tables.values()) {
      const passesOn = child.rules.some(
        ({ parentId, onDelete, onUpdate }) =>
          parentId === parent.id && /[cnd]/.test(`${onDelete}${onUpdate}`),
      );
      if (passesOn) reached.add(child);
    }
  }
  return reached;
}

/** After a write that was not followed, nothing is known of the rows that it may have reached. */
export function forgetWrite({ model, catalog }: StepScope, table: TableShape, node?: Node): void {
  const onlyAdds = node && "InsertStmt" in node && !node.InsertStmt.onConflictClause?.targetList;
  for (const reached of onlyAdds ? [table] : reachOf(catalog, table)) {
    const unknown = `an earlier step's writes to ${labelOf(table)} are not known`;
    model.setWritten(catalog, reached, { ...model.peek(reached), unknown });
    if (reached.triggers || reached.hasRewriteRules || reached.kind === "v")
      model.mayNotFail ??= `a write to ${labelOf(reached)} changes other rows`;
  }
}

/** Whether partitions or parents have constraints that the table's own do not stand for. */
function hasRulesElsewhere({ catalog, table }: Scope): boolean {
  const required = ({ columns }: TableShape): number => columns.filter((one) => one.notNull).length;
  const binding = ({ rules }: TableShape): boolean =>
    rules.some(
      ({ kind, name }) => kind !== "index" && kind !== "domain" && name !== PARTITION_BOUNDS,
    );
  return (
    ancestorsOf(catalog, table).some(binding) ||
    descendantsOf(catalog, table).some((one) => binding(one) || required(one) > required(table))
  );
}

function assertFollowable(scope: Scope, node: Node): void {
  const { catalog, table } = scope;
  if (!["r", "p"].includes(table.kind))
    throw new Undecidable(`${labelOf(table)} holds no rows of its own`);
  if (findAll(node, "CurrentOfExpr").length > 0) throw new Undecidable("it uses a cursor");
  const children = descendantsOf(catalog, table);
  if (table.kind === "r" && children.length > 0 && !relationOf(node)?.inh)
    throw new Undecidable("it leaves out the tables that inherit from it");
  const relatives = [...children, ...ancestorsOf(catalog, table)].map(({ id }) => id);
  const isReferredTo = [...catalog.tables.values()].some(({ rules }) =>
    rules.some(({ parentId = "" }) => relatives.includes(parentId)),
  );
  const mayBreakRules = !("DeleteStmt" in node) && hasRulesElsewhere(scope);
  if (mayBreakRules || (isReferredTo && !("InsertStmt" in node)))
    scope.report.unchecked(
      table,
      `the constraints of the tables that share rows with ${labelOf(table)}`,
      "only its own are followed",
    );
}

async function followWrite(scope: Scope, node: Node): Promise<void> {
  assertFollowable(scope, node);
  if ("InsertStmt" in node) return followInsert(scope, node.InsertStmt);
  if ("MergeStmt" in node) throw new Undecidable("MERGE is not followed");
  if (scope.model.rowsOf(scope.table).isEmpty)
    followTriggers(scope, "UpdateStmt" in node ? "update" : "delete", 0);
  else if ("UpdateStmt" in node) await followUpdate(scope, node.UpdateStmt);
  else if ("DeleteStmt" in node)
    await removeRows(scope, await withMatches(scope, node.DeleteStmt, []));
}

function checkWritesInWith(scope: StepScope, { node, before }: Effect): void {
  for (const { ctequery } of findAll(node, "CommonTableExpr")) {
    const table = ctequery && writesRows(ctequery) && findTable(before, relationOf(ctequery));
    if (!table) continue;
    const subject = `what it does to the rows of ${labelOf(table)}`;
    scope.report.unchecked(table, subject, "it writes rows inside a WITH");
    forgetWrite(scope, table, ctequery);
  }
}

/** Follows an INSERT, UPDATE or DELETE over the real rows. */
export async function checkWrite(scope: StepScope, effect: Effect): Promise<void> {
  const { node, before } = effect;
  checkWritesInWith(scope, effect);
  const table = node && writesRows(node) && findTable(before, relationOf(node));
  if (!table) return;
  const subject = `what it does to the rows of ${labelOf(table)}`;
  const reason = await scope.report.check(table, subject, () =>
    followWrite({ ...scope, table }, node),
  );
  if (reason) forgetWrite(scope, table, node);
  if (!("DeleteStmt" in node)) scope.deferred.storedIn.add(table.id);
}
