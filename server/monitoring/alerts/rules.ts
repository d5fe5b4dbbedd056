import type { ErrorBody } from "../../../contracts/errors";
import type { CheckResult } from "../../../contracts/health";
import type { Diagnosis, DiagnosisKind, MonitorState } from "../../../contracts/monitoring";
import { formatLatency, plural } from "../../../lib/format";
import type { Fault, Verdicts } from "./alerts";

type State = Omit<MonitorState, "alerts">;

/** The rule under which a diagnosis alerts. Any other kind uses up connections. */
const RULES: Partial<Record<DiagnosisKind, string>> = {
  unreachable: "unreachable",
  "pooler-unreachable": "unreachable",
  errors: "errors",
  replication: "check:replication-lag",
};

/** The health checks that would report a diagnosis, or one of its effects, a second time. */
const SAME_FAULT: Partial<Record<DiagnosisKind, string[]>> = {
  "lock-queue": ["blocked-locks", "long-queries", "idle-transactions"],
  "idle-in-transaction": ["idle-transactions"],
  "slow-queries": ["long-queries", "long-operations"],
  "server-full": ["connections"],
  replication: ["replica-set"],
};

function ruleOf({ kind, effects }: Diagnosis): string {
  const usesUpConnections = effects.some((effect) => effect.kind !== "errors");
  if (kind === "lock-queue" && !usesUpConnections) return "locks";
  return RULES[kind] ?? "saturation";
}

function faultOf(diagnosis: Diagnosis): Fault {
  const { key, title, summary, fix, effects } = diagnosis;
  const isSaturation = ruleOf(diagnosis) === "saturation";
  const told = effects.map((effect) => effect.summary).join(" ");
  return {
    title: isSaturation ? "Connections are used up" : title,
    summary: [isSaturation && `${title}.`, summary, told && `As a result: ${told}`, fix]
      .filter(Boolean)
      .join(" "),
    cause: key,
    effects,
  };
}

function unexplainedQueue({ point }: State): Fault | null {
  const waiting = (point.application?.waiting ?? 0) + (point.pooler?.waiting ?? 0);
  if (!waiting) return null;
  return {
    title: "Connections are used up",
    summary: `${plural(waiting, "request waits", "requests wait")} for a connection.`,
  };
}

function waitTime({ point, instances, diagnoses }: State, limitMs: number): Fault | null {
  const waitMs = Math.max(
    point.pooler?.longestWaitMs ?? 0,
    ...instances.map(({ recent }) => recent.waitP95 ?? 0),
  );
  if (waitMs < limitMs) return null;
  const title = "Long waits for a connection";
  const summary = `Requests wait ${formatLatency(waitMs)}; the limit is ${formatLatency(limitMs)}.`;
  const cause = diagnoses.find(
    (diagnosis) => isFailing(diagnosis) && diagnosis.kind !== "replication",
  );
  if (!cause) return { title, summary };
  return {
    title,
    summary: `${summary} It is an effect of this: ${cause.title}.`,
    cause: cause.key,
  };
}

const isFailing = ({ severity }: Diagnosis): boolean => severity === "fail";

function checkFault({ title, status, findings }: CheckResult): Fault | null {
  if (status !== "fail") return null;
  const [first, ...others] = findings.filter(({ severity }) => severity === "fail");
  return {
    title: `Health check failing: ${title}`,
    summary: `${first?.object}: ${first?.message}${others.length ? ` And ${others.length} more.` : ""}`,
  };
}

/** A check with nothing left to look at has recovered. One that could not look is not judged. */
function isConclusive({ status, findings, couldNotRun }: CheckResult): boolean {
  return status !== "skipped" || (!couldNotRun && findings.length === 0);
}

function checkVerdicts(checks: CheckResult[], failing: Diagnosis[]): Verdicts {
  const told = failing
    .flatMap((diagnosis) => [diagnosis, ...diagnosis.effects])
    .flatMap(({ kind }) => SAME_FAULT[kind] ?? []);
  return new Map(
    checks
      // Reachability has a rule of its own, which is quicker.
      .filter((check) => check.id !== "reachability" && isConclusive(check))
      .filter(({ id, status }) => status !== "fail" || !told.includes(id))
      .map((check) => [`check:${check.id}`, checkFault(check)]),
  );
}

function poolerConsoleFault({ pooler }: State): Fault | null {
  if (!pooler?.error) return null;
  const { message, why } = pooler.error;
  return { title: "The pooler cannot be reached", summary: `${message} ${why}` };
}

/**
 * `serverError` is undefined until the server has first been asked. `retired` are the ids of
 * checks that are no longer run.
 */
export function verdictsOn(
  state: State,
  serverError: ErrorBody | null | undefined,
  checks: CheckResult[],
  waitMs: number,
  retired: string[] = [],
): Verdicts {
  const failing = state.diagnoses.filter(isFailing);
  // Where two diagnoses share a rule, the root cause is set last.
  const diagnosed = failing.map((one): [string, Fault] => [ruleOf(one), faultOf(one)]).reverse();
  // Nothing else can be judged, and a queue or an error is only an effect.
  if (serverError || failing[0]?.kind === "pooler-unreachable") return new Map(diagnosed);

  const isRecovering = state.caveats?.some(({ kind }) => kind === "recovering");
  const isQueueTold = failing.some(({ effects }) => effects.length > 0);
  const verdicts: Verdicts = new Map(retired.map((id) => [`check:${id}`, null]));
  // A diagnosis raises this one even for a role that may not run the check, and so must end it.
  if (!checks.some(({ id, couldNotRun }) => id === "replication-lag" && couldNotRun))
    verdicts.set("check:replication-lag", null);
  for (const [rule, fault] of checkVerdicts(checks, failing)) verdicts.set(rule, fault);
  verdicts.set("errors", null).set("locks", null);
  verdicts.set("saturation", isRecovering || isQueueTold ? null : unexplainedQueue(state));
  verdicts.set("wait-time", isRecovering ? null : waitTime(state, waitMs));
  if (serverError === null) verdicts.set("unreachable", poolerConsoleFault(state));
  return new Map([...verdicts, ...diagnosed]);
}
