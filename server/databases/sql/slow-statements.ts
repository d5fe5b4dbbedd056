import type { Activity } from "../../../contracts/activity";
import type { Outcome } from "../../../contracts/health";
import { formatDuration, plural } from "../../../lib/format";

/** A statement that ran once or twice is a migration or a report, not the application's habit. */
export const MIN_CALLS = 3;
const MAX_STATEMENTS = 20;
const HAS_PLAN = /^\s*(\/\*[\s\S]*?\*\/\s*)?(select|with|insert|replace|update|delete|merge)\b/i;

/** The health check on slow statements, for an engine that keeps totals by statement. */
export async function judgeStatements(
  { readStatements, readStatementTexts }: Pick<Activity, "readStatements" | "readStatementTexts">,
  limitMs: number,
  fixFor: (query: string) => string,
): Promise<Outcome> {
  const summary = `No repeated statement takes over ${formatDuration(limitMs)} on average.`;
  const reading = await readStatements();
  if (!("totals" in reading)) return { summary, findings: [], unseen: reading };
  const slow = reading.totals
    .filter(({ calls, totalMs }) => calls >= MIN_CALLS && totalMs / calls >= limitMs)
    .sort((a, b) => b.totalMs - a.totalMs)
    .slice(0, MAX_STATEMENTS);
  const texts = slow.length ? await readStatementTexts(slow.map(({ id }) => id)) : undefined;
  const findings = slow.flatMap(({ id, calls, totalMs }) => {
    const query = texts?.get(id);
    if (!query || !HAS_PLAN.test(query)) return [];
    return {
      severity: "warn" as const,
      object: `statement ${id.slice(0, 20)}`,
      message: `It takes ${formatDuration(totalMs / calls)} on average, over ${plural(calls, "call")}.`,
      query,
      statement: id,
      fix: fixFor(query),
    };
  });
  return { summary, findings, unseen: reading.limited };
}
