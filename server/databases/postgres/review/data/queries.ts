import type { FuncCall, Node, SelectStmt } from "libpg-query";
import { quoteValue } from "../../sql";
import type { Effect } from "../rehearsal/observe";
import { type Catalog, findTable } from "../rehearsal/shapes";
import { findAll, namesCalledIn, printStatement, Undecidable, wordsOf } from "../syntax";
import { TRUE } from "./matches";
import type { StepScope } from "./scope";
import { checkInRange, sequenceNamedIn } from "./sequences";

/** The query as the target can run it. A volatile function may do anything, so it is never called. */
async function askable(
  { model, probe }: StepScope,
  select: SelectStmt,
  catalog: Catalog,
): Promise<string> {
  const { lockingClause: _, ...reading } = select;
  const sql = await printStatement(model.translate({ SelectStmt: reading }, catalog));
  const names = namesCalledIn(reading).map(quoteValue);
  const [[volatile] = []] = names.length
    ? await probe.rows(
        `SELECT proname FROM pg_proc WHERE provolatile = 'v' AND proname IN (${names})`,
      )
    : [];
  if (volatile) throw new Undecidable(`it calls ${volatile}(), which a check must not`);
  return sql;
}

function soleSetval({ targetList = [] }: SelectStmt): FuncCall | undefined {
  const [target] = targetList;
  const value = targetList.length === 1 && target && "ResTarget" in target && target.ResTarget.val;
  const call = value && "FuncCall" in value ? value.FuncCall : undefined;
  return wordsOf(call?.funcname).at(-1) === "setval" ? call : undefined;
}

/** Works out the arguments of setval on the target, without calling it. */
async function followSetval(
  scope: StepScope,
  select: SelectStmt,
  call: FuncCall,
  catalog: Catalog,
): Promise<void> {
  const { model, probe } = scope;
  const sequence = await sequenceNamedIn(catalog, call);
  const [, given, isCalled = TRUE] = call.args ?? [];
  if (!sequence || !given) throw new Undecidable("its text does not say which sequence it sets");
  const targetList = [given, isCalled].map((val): Node => ({ ResTarget: { val } }));
  const sql = await askable(scope, { ...select, targetList }, catalog);
  const calls = await probe.rows(
    model.complete(
      `SELECT n::int8, called::bool FROM (${sql}) q(n, called) WHERE n IS NOT NULL LIMIT 2`,
    ),
  );
  if (calls.length > 1) throw new Undecidable("it sets the sequence more than once");
  const [[value, called] = []] = calls;
  if (!value || !called) return;
  checkInRange(scope, sequence, BigInt(value));
  model.nextValues.set(sequence.id, BigInt(value) + (called === "t" ? BigInt(sequence.step) : 0n));
}

/** A SELECT may fail only on real rows, as one that a migration uses for an assertion does. */
export async function checkQuery(scope: StepScope, { node, before }: Effect): Promise<void> {
  if (!node || !("SelectStmt" in node) || node.SelectStmt.intoClause) return;
  const { model, report, probe } = scope;
  const [table] = findAll(node, "RangeVar").flatMap((range) => findTable(before, range) ?? []);
  const setval = soleSetval(node.SelectStmt);
  let isFollowed = false;
  if (table || setval)
    await report.check(table, "the query", async () => {
      if (setval) await followSetval(scope, node.SelectStmt, setval, before);
      else {
        const sql = await askable(scope, node.SelectStmt, before);
        await probe.rows(model.complete(`SELECT count(q) FROM (${sql}) q`));
      }
      isFollowed = true;
    });
  if (!isFollowed && namesCalledIn(node).some((name) => /^(set|next)val$/.test(name)))
    for (const { id } of before.sequences) model.nextValues.set(id, undefined);
}
