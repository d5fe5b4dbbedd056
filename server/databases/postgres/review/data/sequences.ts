import type { Node } from "libpg-query";
import { formatCount } from "../../../../../lib/format";
import { quoteName, quoteTable, quoteValue } from "../../sql";
import type { ColumnShape } from "../rehearsal/shapes";
import { findAll, wordsOf } from "../syntax";
import type { Rows } from "./model";
import { comment } from "./report";
import type { StepScope } from "./scope";

const TYPE_LIMITS: Record<string, bigint> = { int2: 32_767n, int4: 2_147_483_647n };

export function isSequenceCall(node: Node): boolean {
  return "FuncCall" in node && wordsOf(node.FuncCall.funcname).at(-1) === "nextval";
}

/**
 * Undefined if the target lacks the sequence, or the role may not read it. It is read as a table,
 * under a reader's lock.
 */
async function positionOf(
  { probe }: StepScope,
  nameSql: string,
): Promise<{ name: string; last: bigint; next: bigint; step: bigint } | undefined> {
  const [[name, increment] = []] = await probe.rows(
    `SELECT seqrelid::regclass, seqincrement FROM pg_sequence WHERE seqrelid = to_regclass(${nameSql}) AND has_sequence_privilege(seqrelid, 'SELECT')`,
  );
  if (!name || !increment) return undefined;
  const [[value, isCalled] = []] = await probe.rows(`SELECT last_value, is_called FROM ${name}`);
  const [last, step] = [BigInt(value ?? 0), BigInt(increment)];
  return { name, last, step, next: isCalled === "t" ? last + step : last };
}

/**
 * What a sequence gives a column, row by row. A reader cannot advance one, so this counts on from
 * where it stands. If that is not known, or the plan has moved it, it counts on from the column's
 * highest value.
 */
export async function sequenceValues(
  scope: StepScope,
  column: ColumnShape,
  call: Node | undefined,
  rows: Rows,
): Promise<string> {
  const { model } = scope;
  const [named, stored] = [
    findAll(call, "A_Const")[0]?.sval?.sval,
    rows.untouched.get(column.name),
  ];
  const owned =
    rows.origin &&
    stored &&
    `pg_get_serial_sequence(${quoteValue(quoteTable(rows.origin))}, ${quoteValue(stored)})`;
  const nameSql = named === undefined ? owned : quoteValue(named);
  const position = nameSql && !model.setsSequences ? await positionOf(scope, nameSql) : undefined;
  if (position && !model.drawnFrom.has(position.name)) {
    model.drawnFrom.add(position.name);
    return `(${position.next} + ${position.step} * (row_number() OVER () - 1))`;
  }
  const highest = rows.columns.includes(column.name)
    ? `(SELECT coalesce(max(${quoteName(column.name)})::int8, 0) FROM ${rows.name})`
    : "0";
  return `(${highest} + row_number() OVER ())`;
}

/**
 * The scratch copy of a sequence stands at its start, so it takes a limit that the real one has
 * passed.
 */
export async function checkSequenceLimit(scope: StepScope, node: Node | undefined): Promise<void> {
  if (!node || !("AlterSeqStmt" in node) || scope.model.setsSequences) return;
  const option = (name: string): unknown =>
    findAll(node, "DefElem").find(({ defname }) => defname === name);
  const given =
    findAll(option("maxvalue"), "Integer")[0]?.ival ??
    findAll(option("maxvalue"), "Float")[0]?.fval;
  const type = wordsOf(findAll(option("as"), "TypeName")[0]?.names).at(-1) ?? "";
  const limit = given === undefined ? TYPE_LIMITS[type] : BigInt(given);
  const { schemaname, relname } = node.AlterSeqStmt.sequence ?? {};
  const name = [schemaname, relname].flatMap((part) => (part ? quoteName(part) : [])).join(".");
  const position = limit === undefined ? undefined : await positionOf(scope, quoteValue(name));
  if (position && limit !== undefined && position.last > limit)
    scope.report.add(
      "will-fail",
      undefined,
      `The sequence ${position.name} is already past ${formatCount(Number(limit))}.`,
      comment("Choose a higher limit, or RESTART it."),
    );
}
