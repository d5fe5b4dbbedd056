import type { PreparedScript, ScriptRequest } from "../../../../contracts/console";
import { hazardOf, type Query, queryOf, refusal, writeStageOf } from "./query";
import { type ShellStatement, splitScript } from "./split";

const MAX_STATEMENTS = 1000;
const EXPLAINABLE: Query["method"][] = [
  "find",
  "findOne",
  "aggregate",
  "countDocuments",
  "distinct",
];

function statementAt(all: ShellStatement[], at: number): ShellStatement[] {
  const found = all.findLast(({ from }) => from <= at) ?? all[0];
  return found ? [found] : [];
}

function assertExplainable(query: Query): void {
  if (!EXPLAINABLE.includes(query.method))
    throw refusal(
      query,
      "This statement has no plan to explain.",
      "Only queries are planned.",
      `Choose one of: ${EXPLAINABLE.join(", ")}.`,
    );
  const stage = writeStageOf(query);
  if (stage && query.explain === "analyze")
    throw refusal(
      query,
      `A pipeline with ${stage} cannot be measured.`,
      "Its writes could not be undone.",
      "Leave that stage out, or explain it without running it.",
    );
}

/** Reads a script and says what running it would do. It runs none of it. */
export function judgeScript({
  sql,
  at,
  explain,
  settings,
}: ScriptRequest): Pick<PreparedScript, "span" | "cause"> & { queries: Query[] } {
  const all = splitScript(sql);
  const statements = at === undefined ? all : statementAt(all, at);
  const span = { from: statements[0]?.from ?? 0, to: statements.at(-1)?.to ?? 0 };
  if (statements.length === 0)
    throw refusal(
      span,
      "There is no statement to run.",
      "The text is empty, or all comments.",
      "Type a query, such as db.orders.find({}).",
    );
  const [setting] = settings?.keys() ?? [];
  if (setting !== undefined)
    throw refusal(
      span,
      `The setting ${setting} cannot be used here.`,
      "This console has no settings, so it would be ignored.",
      'Leave "settings" out.',
    );
  if (statements.length > MAX_STATEMENTS)
    throw refusal(
      span,
      "The script has too many statements.",
      `One run takes up to ${MAX_STATEMENTS}.`,
      "Run it in parts.",
    );
  const queries = statements
    .map(queryOf)
    .map((query) => ({ ...query, explain: explain ?? query.explain }));
  for (const query of queries) if (query.explain) assertExplainable(query);
  const causes = queries.flatMap((query) => {
    const why = hazardOf(query);
    return why ? { from: query.from, to: query.to, why } : [];
  });
  return { queries, span, cause: causes[0] ?? null };
}
