import type { Command } from "commander";
import type { PlanNode } from "../contracts/console";
import { formatCount, formatLatency, plural } from "../lib/format";
import { describeGain, sqlOfSuggestion } from "../lib/index-advice";
import { readTopStatements } from "../server/operations/activity";
import {
  draftSuggestedIndex,
  readIndexAdvice,
  readStatement,
  readStatementPlan,
} from "../server/operations/statements";
import { action, type Context, reachable, usageError } from "./context";
import { styled } from "./output";

type Named = { database: string; id: string };

const MAX_LINE_LENGTH = 100;

const describeTotals = ({ calls, totalMs }: { calls: number; totalMs: number }): string =>
  `${formatLatency(totalMs)} in ${plural(calls, "call")}`;

function planLines({ title, subject, facts, estimatedRows, children }: PlanNode): string[] {
  const rows = estimatedRows === null ? "" : `  (about ${formatCount(estimatedRows)} rows)`;
  const below = [
    ...facts.map((fact) => styled("dim", fact.join(": "))),
    ...children.flatMap(planLines),
  ];
  return [`${title}${subject ? ` on ${subject}` : ""}${rows}`, ...below.map((line) => `  ${line}`)];
}

async function list({ caller, out }: Context<object>, database: string): Promise<boolean> {
  const top = await readTopStatements(caller, { database, range: "all" });
  const needed = top.unavailable ?? top.limited;
  out.result(top, () => [
    ...top.statements.flatMap(({ id, query, ...totals }) => [
      `${styled("bold", id)}  ${describeTotals(totals)}`,
      `  ${query.replace(/\s+/g, " ").slice(0, MAX_LINE_LENGTH)}`,
    ]),
    ...(needed ? [needed.why, needed.fix] : []),
  ]);
  return !top.unavailable;
}

async function show({ caller, out }: Context<object>, named: Named): Promise<boolean> {
  const { id, query, totals } = await readStatement(caller, named);
  const { plan, note } = await readStatementPlan(caller, named);
  const advice = await readIndexAdvice(caller, named);
  out.result({ id, query, totals, plan, note, ...advice }, () => [
    query ?? "",
    ...(totals ? [describeTotals(totals)] : []),
    "",
    ...(plan ? [styled("dim", note), ...planLines(plan.root)] : [`There is no plan. ${note}`]),
    ...advice.suggestions.flatMap((one) => [
      "",
      describeGain(one),
      styled("cyan", sqlOfSuggestion(one)),
    ]),
    ...(plan && advice.unseen ? ["", advice.unseen.why] : []),
  ]);
  return true;
}

const statements = action<{ draft?: string }>(async (context) => {
  const { caller, flags, args, out } = context;
  const [id] = args;
  if (flags.draft !== undefined && id === undefined)
    throw usageError(
      "--draft needs a statement's id.",
      'See "studio health --only missing-indexes".',
    );
  const database = await reachable(context);
  if (id === undefined) return list(context, database);
  if (flags.draft === undefined) return show(context, { database, id });
  const draft = await draftSuggestedIndex(caller, { database, id, index: flags.draft });
  out.result(draft, () => [
    draft.file ? `Wrote ${draft.file}.` : "Nothing was written.",
    draft.note,
  ]);
  return draft.file !== null;
});

export function addStatementsCommand(program: Command): void {
  program
    .command("statements [id]")
    .description("list the heaviest statements, or show one's plan; put -- before a negative id")
    .option("--draft <index>", "write an index that is suggested for it as a migration")
    .action(statements);
}
