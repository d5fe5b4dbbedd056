import type { Database } from "../../contracts/engine";
import type { StatementReport, TrendStep } from "../../contracts/statements";
import { StudioError } from "../base/errors";
import { activityOf } from "../databases/shared/activity";
import { monitorOf } from "../monitoring/monitor";
import { KEPT_A_STEP, type StatementHistory } from "../monitoring/statements";

const FRESH_MS = 4000;
const NOT_RUN = { calls: 0, totalMs: 0, rows: 0 };

function trendOf({ intervals }: StatementHistory, id: string, since: number): TrendStep[] {
  return intervals
    .filter(({ to }) => to > since)
    .flatMap(({ from, to, top }) => {
      const found = top.find((one) => one.id === id);
      // A full step has dropped its lightest statements, so being absent does not mean being idle.
      if (!found && top.length >= KEPT_A_STEP) return [];
      const { calls, totalMs, rows } = found ?? NOT_RUN;
      return { from, to, calls, totalMs, rows };
    });
}

export async function reportOn(
  database: Database,
  id: string,
  spanMs: number,
): Promise<StatementReport> {
  const activity = activityOf(database);
  const history = monitorOf(database).statements;
  const reading = await history.refresh(activity, FRESH_MS);
  const found = "totals" in reading ? reading.totals.find((one) => one.id === id) : undefined;
  const query = found ? (await activity.readStatementTexts([id])).get(id) : history.texts.get(id);
  if (!query)
    throw new StudioError({
      code: "not_found",
      message: "The server keeps no figures for such a statement.",
      why:
        "why" in reading
          ? reading.why
          : "Its statistics were reset, it was pushed out by others, or it is the studio's own.",
      fix: "Choose one from Top statements, under Monitoring and Queries.",
    });
  return {
    id,
    query,
    totals: found ? { calls: found.calls, totalMs: found.totalMs, rows: found.rows } : null,
    trend: trendOf(history, id, database.state.clock.now() - spanMs),
  };
}
