import type { Node, RangeVar, SelectStmt } from "libpg-query";
import type {
  ColumnUse,
  Condition,
  Position,
  QueryShape,
  RowChange,
  Selection,
  TableUse,
  Where,
} from "../../sql/query-shape";
import { findAll, wordsOf } from "../review/syntax";
import { quoteName } from "../sql";

const AGGREGATE =
  /^(count|sum|avg|min|max|\w+_agg|bool_(and|or)|every|stddev\w*|var\w+|percentile_\w+)$/;

const WORD = /^(?:"[^"]*"|[\p{L}\p{N}_$.*])+/u;

interface Change {
  verb: RowChange["verb"];
  relation?: RangeVar;
  whereClause?: Node;
}

/** As to_regclass() takes it. */
function keyOf({ schemaname, relname = "" }: RangeVar): string {
  return [schemaname ?? [], relname].flat().map(quoteName).join(".");
}

/** The table that an UPDATE or DELETE names is not wrapped as the others are. */
function changesIn(node: Node | undefined): Change[] {
  return [
    ...findAll(node, "UpdateStmt").map((update): Change => ({ verb: "UPDATE", ...update })),
    ...findAll(node, "DeleteStmt").map((deletion): Change => ({ verb: "DELETE", ...deletion })),
  ];
}

export function tableKeysIn(node: Node | undefined): string[] {
  const changed = changesIn(node).flatMap(({ relation }) => relation ?? []);
  return [...findAll(node, "RangeVar"), ...changed].map(keyOf);
}

function tablesIn(item: Node | undefined): RangeVar[] {
  if (item && "RangeVar" in item) return [item.RangeVar];
  if (item && "JoinExpr" in item) return [item.JoinExpr.larg, item.JoinExpr.rarg].flatMap(tablesIn);
  return [];
}

function comparedColumns(condition: unknown): ColumnUse[] {
  const sides = [
    ...findAll(condition, "A_Expr").flatMap(({ lexpr, rexpr }) => [lexpr, rexpr]),
    ...findAll(condition, "NullTest").map(({ arg }) => arg),
    ...findAll(condition, "SubLink").map(({ testexpr }) => testexpr),
  ];
  return sides.flatMap((side) => {
    if (!side || !("ColumnRef" in side)) return [];
    const words = wordsOf(side.ColumnRef.fields);
    return { name: words.at(-1) ?? "", qualifier: words.at(-2), at: side.ColumnRef.location ?? 0 };
  });
}

function conditionOf(node: Node): Condition {
  if (!("BoolExpr" in node)) return { kind: "test", columns: comparedColumns(node) };
  const { boolop, args = [] } = node.BoolExpr;
  return { kind: boolop === "OR_EXPR" ? "or" : "and", parts: args.map(conditionOf) };
}

function whereOf(clause: Node | undefined): Where | undefined {
  if (!clause) return undefined;
  return {
    condition: conditionOf(clause),
    columns: comparedColumns(clause),
    callsFunction: findAll(clause, "FuncCall").length > 0,
  };
}

/** The SELECTs that a UNION and its like are made of. A LIMIT on the whole holds for each. */
function branchesOf(select: SelectStmt): SelectStmt[] {
  const { larg, rarg, limitCount } = select;
  if (!larg || !rarg) return [select];
  return [larg, rarg].flatMap((branch) =>
    branchesOf(limitCount ? { ...branch, limitCount } : branch),
  );
}

function isBounded({
  limitCount,
  whereClause,
  groupClause,
  distinctClause,
  targetList,
  intoClause,
}: SelectStmt): boolean {
  const aggregates = findAll(targetList, "FuncCall").some(
    ({ funcname, over }) => !over && AGGREGATE.test(wordsOf(funcname).at(-1) ?? ""),
  );
  return (
    aggregates || Boolean(limitCount ?? whereClause ?? groupClause ?? distinctClause ?? intoClause)
  );
}

function starsIn({ targetList = [] }: SelectStmt): Position[] {
  return targetList.flatMap((target) => {
    const value = "ResTarget" in target ? target.ResTarget.val : undefined;
    if (!value || !("ColumnRef" in value)) return [];
    const { fields = [], location = 0 } = value.ColumnRef;
    return fields.some((field) => "A_Star" in field) ? location : [];
  });
}

function selectionOf(select: SelectStmt, toTable: (range: RangeVar) => TableUse): Selection {
  const { fromClause = [], whereClause } = select;
  return {
    stars: starsIn(select),
    tables: fromClause.flatMap(tablesIn).map(toTable),
    where: whereOf(whereClause),
    joins: {
      columns: comparedColumns(fromClause),
      using: findAll(fromClause, "JoinExpr").flatMap(({ usingClause }) => wordsOf(usingClause)),
    },
    isBounded: isBounded(select),
  };
}

export function shapeOf(node: Node, sql: string): QueryShape {
  const ownNames = findAll(node, "CommonTableExpr").map(({ ctename }) => ctename);
  function toTable(range: RangeVar): TableUse {
    const { schemaname, relname = "", alias, location = 0 } = range;
    const key = schemaname || !ownNames.includes(relname) ? keyOf(range) : undefined;
    return { key, name: relname, alias: alias?.aliasname, at: location };
  }
  const selects = "SelectStmt" in node ? branchesOf(node.SelectStmt) : [];
  return {
    changes: changesIn(node).map(({ verb, relation = {}, whereClause }) => ({
      verb,
      table: toTable(relation),
      where: whereOf(whereClause),
    })),
    selections: selects.map((select) => selectionOf(select, toTable)),
    wordAt(bytes) {
      const from = Buffer.from(sql).toString("utf8", 0, Math.max(0, bytes)).length;
      return { from, to: from + (WORD.exec(sql.slice(from))?.[0].length ?? 0) };
    },
  };
}
