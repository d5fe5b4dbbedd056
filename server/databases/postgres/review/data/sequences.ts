import type { DefElem, FuncCall, Node } from "libpg-query";
import { formatCount } from "../../../../../lib/format";
import { quoteName, quoteTable, quoteValue } from "../../sql";
import type { Effect } from "../rehearsal/observe";
import {
  type Catalog,
  type ColumnShape,
  findSequence,
  findTable,
  labelOf,
  type SequenceShape,
  type TableShape,
} from "../rehearsal/shapes";
import { findAll, parseOne, relationOf, wordsOf } from "../syntax";
import type { Rows } from "./model";
import { comment } from "./report";
import type { Scope, StepScope } from "./scope";

export function isSequenceCall(node: Node): boolean {
  return "FuncCall" in node && wordsOf(node.FuncCall.funcname).at(-1) === "nextval";
}

function sequenceOf(catalog: Catalog, column: ColumnShape | undefined): SequenceShape | undefined {
  return catalog.sequences.find(({ id }) => id === column?.sequenceId);
}

/** The sequence that the first argument of nextval or setval names, if its text tells. */
export async function sequenceNamedIn(
  catalog: Catalog,
  { args = [] }: FuncCall,
): Promise<SequenceShape | undefined> {
  const [name, column] = findAll(args[0], "A_Const").map(({ sval }) => sval?.sval);
  const [range] = findAll(await parseOne(`TABLE ${name}`).catch(() => undefined), "RangeVar");
  const [call] = findAll(args[0], "FuncCall");
  if (!call) return column === undefined ? findSequence(catalog, range) : undefined;
  if (wordsOf(call.funcname).at(-1) !== "pg_get_serial_sequence") return undefined;
  return sequenceOf(
    catalog,
    findTable(catalog, range)?.columns.find((one) => one.name === column),
  );
}

/**
 * The value that a sequence gives next. Undefined if a step has moved it in a way that was not
 * followed, or the role may not read it. It is read as a table, under a reader's lock.
 */
async function nextValueOf(
  { model, probe }: StepScope,
  { id, step }: SequenceShape,
): Promise<bigint | undefined> {
  const original = model.start.sequences.find((one) => one.id === id);
  if (model.nextValues.has(id) || !original) return model.nextValues.get(id);
  const name = quoteTable(original);
  const [[mayRead] = []] = await probe.rows(
    `SELECT has_sequence_privilege(${quoteValue(name)}, 'SELECT')`,
  );
  if (mayRead !== "t") return undefined;
  const [[last, isCalled] = []] = await probe.rows(`SELECT last_value, is_called FROM ${name}`);
  return BigInt(last ?? 0) + (isCalled === "t" ? BigInt(step) : 0n);
}

/** Reports a value that the sequence cannot have. */
export function checkInRange({ report }: StepScope, sequence: SequenceShape, value: bigint): void {
  const limit = value > BigInt(sequence.max) ? sequence.max : sequence.min;
  if (value <= BigInt(sequence.max) && value >= BigInt(sequence.min)) return;
  report.add(
    "will-fail",
    undefined,
    `The sequence ${labelOf(sequence)} would be past its limit of ${formatCount(Number(limit))}.`,
    comment("Choose a wider limit, or a value within it."),
  );
}

/** With no position to count from, this counts on from the column's highest value. */
async function guessedValues(scope: Scope, column: ColumnShape, stored: Rows): Promise<string> {
  const { model, probe, report, table } = scope;
  if (!stored.columns.includes(column.name)) return "(row_number() OVER ())";
  const isKey = table.rules.some(
    ({ kind, columns }) => kind === "unique" && columns.includes(column.number),
  );
  if (isKey && (await probe.rows(model.complete(`SELECT FROM ${stored.name} LIMIT 1`))).length > 0)
    report.unchecked(
      table,
      `whether the new values of ${labelOf(table)}.${column.name} are free`,
      "it is not known where their sequence stands",
      "Let the reviewing role SELECT from the sequence, or rehearse with data.",
    );
  const highest = `SELECT coalesce(max(${quoteName(column.name)})::int8, 0) FROM ${stored.name}`;
  return `((${highest}) + row_number() OVER ())`;
}

/** The rows of a table, and those that each take a value from a sequence, if they are known. */
export interface Draw {
  stored: Rows;
  takers: Rows | undefined;
}

/** What a sequence gives a column, row by row. A reader cannot advance one, so this counts. */
export async function sequenceValues(
  scope: Scope,
  column: ColumnShape,
  call: Node | undefined,
  { stored, takers }: Draw,
): Promise<string> {
  const { model, probe, catalog } = scope;
  const sequence =
    call && "FuncCall" in call
      ? await sequenceNamedIn(catalog, call.FuncCall)
      : sequenceOf(catalog, column);
  const next = sequence && (await nextValueOf(scope, sequence));
  if (sequence) model.nextValues.set(sequence.id, undefined);
  if (!sequence || sequence.cycles || next === undefined || !takers || takers.unknown)
    return guessedValues(scope, column, stored);
  const [[count] = []] = await probe.rows(model.complete(`SELECT count(*) FROM ${takers.name}`));
  const step = BigInt(sequence.step);
  const after = next + step * BigInt(count ?? 0);
  if (after !== next) checkInRange(scope, sequence, after - step);
  model.nextValues.set(sequence.id, after);
  return `(${next} + ${step} * (row_number() OVER () - 1))`;
}

/** The sequences that a statement alters, each with the options that it is given. */
function alteredIn({ node, after }: Effect): [SequenceShape | undefined, DefElem[]][] {
  if (node && "AlterSeqStmt" in node)
    return [[findSequence(after, node.AlterSeqStmt.sequence), findAll(node, "DefElem")]];
  const table = findTable(after, relationOf(node));
  return findAll(node, "AlterTableCmd")
    .filter(({ subtype = "" }) => /^AT_((Set|Add)Identity|AlterColumnType)$/.test(subtype))
    .map(({ name, def }) => [
      sequenceOf(
        after,
        table?.columns.find((column) => column.name === name),
      ),
      findAll(def, "DefElem"),
    ]);
}

function restartValue({ arg }: DefElem, sequence: SequenceShape): bigint {
  if (arg && "Integer" in arg) return BigInt(arg.Integer.ival ?? 0);
  return BigInt(arg && "Float" in arg ? (arg.Float.fval ?? 0) : sequence.start);
}

/** The scratch copy stands at its start, so it takes a limit that the real one has passed. */
async function checkNewLimits(
  scope: StepScope,
  old: SequenceShape,
  now: SequenceShape,
): Promise<void> {
  if (BigInt(now.max) >= BigInt(old.max) && BigInt(now.min) <= BigInt(old.min)) return;
  const next = await nextValueOf(scope, old);
  if (next === undefined)
    scope.report.unchecked(
      undefined,
      `the new limit of ${labelOf(now)}`,
      "it is not known where it stands",
    );
  else if (next !== BigInt(old.start)) checkInRange(scope, now, next - BigInt(old.step));
}

/** Follows the sequences that a statement creates, restarts or narrows. */
export async function followSequences(
  scope: StepScope,
  effect: Effect,
  truncated: TableShape[],
): Promise<void> {
  const { nextValues } = scope.model;
  const { node, before, after } = effect;
  const known = new Map(before.sequences.map((one) => [one.id, one]));
  const fresh = after.sequences.filter(({ id }) => !known.has(id));
  const restarted = findAll(node, "TruncateStmt")[0]?.restart_seqs
    ? truncated.flatMap(({ columns }) => columns.flatMap((one) => sequenceOf(after, one) ?? []))
    : [];
  for (const { id, start } of [...fresh, ...restarted]) nextValues.set(id, BigInt(start));
  for (const [sequence, options] of alteredIn(effect)) {
    if (!sequence) continue;
    const restart = options.find(({ defname }) => defname === "restart");
    if (restart) nextValues.set(sequence.id, restartValue(restart, sequence));
    else await checkNewLimits(scope, known.get(sequence.id) ?? sequence, sequence);
  }
}
