import type { Node, RangeVar, SelectStmt } from "libpg-query";
import type { Lint } from "../../../../contracts/console";
import { formatCompact } from "../../../../lib/format";
import { ESTIMATED_ROWS } from "../catalog/queries";
import type { Session } from "../connection/session";
import { findAll, wordsOf } from "../review/syntax";
import { quoteName } from "../sql";
import { effectOf } from "./effects";
import { type ConsoleStatement, offsetOfByte } from "./split";

export interface TableFacts {
  name: string;
  rows: number;
  columns: string[];
  /** The first column of each index; null for one that starts with an expression. */
  leaders: (string | null)[];
}

const FACTS = `
  SELECT name, coalesce(${ESTIMATED_ROWS}, 0) AS rows, ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0) AS columns,
    ARRAY(SELECT attname FROM pg_index LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0] WHERE indrelid = c.oid AND indisvalid) AS leaders
  FROM unnest($1::text[]) name JOIN pg_class c ON c.oid = to_regclass(name)`;

const AGGREGATE =
  /^(count|sum|avg|min|max|\w+_agg|bool_(and|or)|every|stddev\w*|var\w+|percentile_\w+)$/;

const nameOf = ({ schemaname, relname = "" }: RangeVar): string =>
  [schemaname ?? [], relname].flat().map(quoteName).join(".");

/** The table that an UPDATE or DELETE names is not wrapped as the others are. */
function changesIn(
  node: Node | undefined,
): { verb: string; relation?: RangeVar; whereClause?: Node }[] {
  return [
    ...findAll(node, "UpdateStmt").map((update) => ({ verb: "UPDATE", ...update })),
    ...findAll(node, "DeleteStmt").map((deletion) => ({ verb: "DELETE", ...deletion })),
  ];
}

export async function readTableFacts(
  session: Session,
  statements: ConsoleStatement[],
): Promise<Map<string, TableFacts>> {
  const ranges = statements.flatMap(({ node }) => [
    ...findAll(node, "RangeVar"),
    ...changesIn(node).flatMap(({ relation }) => relation ?? []),
  ]);
  const facts = await session.select<TableFacts>(FACTS, [[...new Set(ranges.map(nameOf))]]);
  return new Map(facts.map((table) => [table.name, table]));
}

function tablesIn(from: (Node | undefined)[] = []): RangeVar[] {
  return from.flatMap((item) =>
    item && "RangeVar" in item
      ? item.RangeVar
      : item && "JoinExpr" in item
        ? tablesIn([item.JoinExpr.larg, item.JoinExpr.rarg])
        : [],
  );
}

/** The columns that stand by themselves on one side of a comparison, where an index could serve. */
function comparedColumns(condition: unknown): { words: string[]; location: number }[] {
  const sides = [
    ...findAll(condition, "A_Expr").flatMap(({ lexpr, rexpr }) => [lexpr, rexpr]),
    ...findAll(condition, "NullTest").map(({ arg }) => arg),
    ...findAll(condition, "SubLink").map(({ testexpr }) => testexpr),
  ];
  return sides.flatMap((side) =>
    side && "ColumnRef" in side
      ? { words: wordsOf(side.ColumnRef.fields), location: side.ColumnRef.location ?? 0 }
      : [],
  );
}

/** The SELECTs that a UNION and its like are made of. A LIMIT on the whole holds for each. */
function branchesOf(select: SelectStmt): SelectStmt[] {
  const { larg, rarg, limitCount } = select;
  if (!larg || !rarg) return [select];
  return [larg, rarg].flatMap((branch) =>
    branchesOf(limitCount ? { ...branch, limitCount } : branch),
  );
}

/**
 * Whether an index can narrow a condition: one part of an AND is enough, but an OR needs every
 * part.
 */
function isNarrowed(condition: Node, leads: (part: Node) => boolean): boolean {
  if (!("BoolExpr" in condition)) return leads(condition);
  const parts = (condition.BoolExpr.args ?? []).map((part) => isNarrowed(part, leads));
  return condition.BoolExpr.boolop === "OR_EXPR" ? parts.every(Boolean) : parts.some(Boolean);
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

export async function lintStatement(
  statement: ConsoleStatement,
  facts: Map<string, TableFacts>,
  bigTableRows: number,
): Promise<Lint[]> {
  const { node, sql, from, to, syntaxError } = statement;
  if (!node)
    return [
      {
        rule: "syntax",
        from: syntaxError?.at ?? from,
        to: syntaxError?.at ?? to,
        message: syntaxError?.message ?? "",
      },
    ];
  const lints: Lint[] = [];
  const add = (rule: Lint["rule"], location: number | undefined, message: string): void => {
    const start = offsetOfByte(sql, location ?? 0);
    const word = /^(?:"[^"]*"|[\p{L}\p{N}_$.*])+/u.exec(sql.slice(start))?.[0] ?? "";
    lints.push({ rule, from: from + start, to: from + start + word.length, message });
  };
  const ownNames = findAll(node, "CommonTableExpr").map(({ ctename }) => ctename);
  const bigTable = (range: RangeVar): TableFacts | undefined => {
    const table = facts.get(nameOf(range));
    return table &&
      table.rows >= bigTableRows &&
      (range.schemaname || !ownNames.includes(range.relname))
      ? table
      : undefined;
  };
  function checkPredicate(range: RangeVar, where: Node | undefined, joins: unknown): void {
    const table = bigTable(range);
    if (!table || (table.leaders.includes(null) && findAll(where, "FuncCall").length > 0)) return;
    const own = (condition: unknown): ReturnType<typeof comparedColumns> =>
      comparedColumns(condition).filter(
        ({ words }) =>
          table.columns.includes(words.at(-1) ?? "") &&
          (words.at(-2) ?? range.alias?.aliasname ?? range.relname) ===
            (range.alias?.aliasname ?? range.relname),
      );
    const isLeader = ({ words }: { words: string[] }): boolean =>
      table.leaders.includes(words.at(-1) ?? "");
    const leads = (condition: unknown): boolean => own(condition).some(isLeader);
    const shared = findAll(joins, "JoinExpr").flatMap(({ usingClause }) => wordsOf(usingClause));
    const isJoinedByIndex = leads(joins) || shared.some((name) => table.leaders.includes(name));
    const first = own(where).find((column) => !isLeader(column));
    if (first && where && !isJoinedByIndex && !isNarrowed(where, leads))
      add(
        "unindexed-predicate",
        first.location,
        `No index starts with ${first.words.at(-1)}, so this reads all of ${range.relname}: about ${formatCompact(table.rows)} rows.`,
      );
  }

  const { kind, why } = await effectOf(node, sql);
  if (kind !== "read" && !("TransactionStmt" in node))
    add("read-only-write", 0, `The database is read-only here, and this statement ${why}.`);
  for (const { verb, relation, whereClause } of changesIn(node)) {
    if (!whereClause)
      add(
        "no-where",
        relation?.location,
        `${verb} without WHERE reaches every row of ${relation?.relname}.`,
      );
    else if (relation) checkPredicate(relation, whereClause, undefined);
  }
  if (!("SelectStmt" in node)) return lints;
  for (const select of branchesOf(node.SelectStmt)) {
    for (const target of select.targetList ?? []) {
      const value = "ResTarget" in target ? target.ResTarget.val : undefined;
      if (
        value &&
        "ColumnRef" in value &&
        value.ColumnRef.fields?.some((field) => "A_Star" in field)
      )
        add(
          "select-star",
          value.ColumnRef.location,
          "SELECT * reads every column, the large ones too.",
        );
    }
    for (const range of tablesIn(select.fromClause)) {
      const table = bigTable(range);
      if (table && !isBounded(select))
        add(
          "no-limit",
          range.location,
          `There is no LIMIT, and ${range.relname} has about ${formatCompact(table.rows)} rows.`,
        );
      checkPredicate(range, select.whereClause, select.fromClause);
    }
  }
  return lints;
}
