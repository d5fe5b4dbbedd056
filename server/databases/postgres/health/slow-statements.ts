import { formatDuration, plural } from "../../../../lib/format";
import { readStatements, readStatementTexts } from "../activity/statements";
import type { PostgresCheck } from "./check";

/**
 * A statement that ran once or twice is a migration or somebody's report, not the application's
 * habit.
 */
const MIN_CALLS = 3;
const MAX_STATEMENTS = 20;

export const slowStatements: PostgresCheck = {
  id: "slow-statements",
  title: "Slow statements",
  group: "performance",
  async run(session, { slowStatementMs }) {
    const summary = `No repeated statement takes over ${formatDuration(slowStatementMs)} on average.`;
    const reading = await readStatements(session);
    if (!("totals" in reading)) return { summary, findings: [], unseen: reading };
    const slow = reading.totals
      .filter(({ calls, totalMs }) => calls >= MIN_CALLS && totalMs / calls >= slowStatementMs)
      .sort((a, b) => b.totalMs - a.totalMs)
      .slice(0, MAX_STATEMENTS);
    const texts = slow.length
      ? await readStatementTexts(
          session,
          slow.map(({ id }) => id),
        )
      : new Map<string, string>();
    const findings = slow.flatMap(({ id, calls, totalMs }) => {
      const query = texts.get(id);
      if (
        !query ||
        !/^\s*(\/\*[\s\S]*?\*\/\s*)?(select|with|insert|update|delete|merge)\b/i.test(query)
      )
        return [];
      return {
        severity: "warn" as const,
        object: `statement ${id}`,
        message: `It takes ${formatDuration(totalMs / calls)} on average, over ${plural(calls, "call")}.`,
        query,
        fix: `-- Look for a scan that an index would spare. Before PostgreSQL 16, put in values and leave out the option.\nEXPLAIN (GENERIC_PLAN) ${query};`,
      };
    });
    return { summary, findings, unseen: reading.limited };
  },
};
