import type { ErrorBody } from "../../../contracts/errors";
import type { CheckResult } from "../../../contracts/health";
import type { MonitorState } from "../../../contracts/monitoring";
import { formatLatency, plural } from "../../../lib/format";
import type { Fault, Verdicts } from "./alerts";

type State = Omit<MonitorState, "alerts">;

function saturation({ point, diagnoses }: State): Fault | null {
  const waiting = (point.application?.waiting ?? 0) + (point.pooler?.waiting ?? 0);
  const cause = diagnoses.find(({ severity }) => severity === "fail");
  if (!waiting && !diagnoses.some(({ kind }) => kind === "server-full")) return null;
  return {
    title: "Connections are used up",
    summary: cause
      ? `${cause.title}. ${cause.summary} ${cause.fix}`
      : `${plural(waiting, "request waits", "requests wait")} for a connection.`,
  };
}

function waitTime({ point, instances }: State, limitMs: number): Fault | null {
  const waitMs = Math.max(
    point.pooler?.longestWaitMs ?? 0,
    ...instances.map(({ recent }) => recent.waitP95 ?? 0),
  );
  if (waitMs < limitMs) return null;
  return {
    title: "Long waits for a connection",
    summary: `Requests wait ${formatLatency(waitMs)}; the limit is ${formatLatency(limitMs)}.`,
  };
}

/** `serverError` is undefined until the server has first been asked. */
export function verdictsOn(
  state: State,
  serverError: ErrorBody | null | undefined,
  checks: CheckResult[],
  waitMs: number,
): Verdicts {
  const verdicts: Verdicts = new Map([["wait-time", waitTime(state, waitMs)]]);
  const full = saturation(state);
  // A server that does not answer may still be full.
  if (full || !serverError) verdicts.set("saturation", full);
  const error = serverError ?? state.pooler?.error;
  if (error || serverError === null) {
    const title = `The ${serverError ? "database" : "pooler"} cannot be reached`;
    verdicts.set("unreachable", error ? { title, summary: `${error.message} ${error.why}` } : null);
  }
  // Reachability has the rule above, which is quicker.
  for (const { id, title, status, findings } of checks.filter(
    (check) => check.status !== "skipped" && check.id !== "reachability",
  )) {
    const [first, ...others] = findings.filter(({ severity }) => severity === "fail");
    const summary = `${first?.object}: ${first?.message}${others.length ? ` And ${others.length} more.` : ""}`;
    verdicts.set(
      `check:${id}`,
      status === "fail" ? { title: `Health check failing: ${title}`, summary } : null,
    );
  }
  return verdicts;
}
