import type { Database } from "../../contracts/engine";
import {
  type CheckResult,
  COMMENT_MARKS,
  type HealthCheck,
  type Outcome,
} from "../../contracts/health";
import type { Project } from "../../contracts/project";
import type { StatePart } from "../../contracts/state";
import { StudioError, toErrorBody } from "../base/errors";
import { SharedReading } from "../base/shared-reading";
import { maskingChecks } from "../masking/report";
import { checksWithReplicas } from "../read-replicas/health";
import { missingIndexChecks } from "../statements/missing-indexes";
import { migrationChecks } from "./migrations";
import { reachabilityCheck } from "./reachability";
import { rememberingReplicas } from "./replication";

interface Memory {
  readings: Map<string, SharedReading<CheckResult>>;
  results: Map<string, CheckResult>;
  repeatedAt: number;
  /** The checks that the config wants. Undefined until the sampler has first asked for them. */
  wanted?: string[];
}

const MAX_FINDINGS = 100;
/** Short visits, as for one edit, cost the database no checks. */
const FIRST_RUN_MS = 30_000;
const SLOW_AGAIN_MS = 30_000;

const MEMORY: StatePart<Memory> = {
  name: "health results",
  create: () => ({ readings: new Map(), results: new Map(), repeatedAt: 0 }),
};

/** Reachability is first. */
export function checksFor(project: Project, database: Database, only?: string[]): HealthCheck[] {
  const all = [
    reachabilityCheck(database),
    ...checksWithReplicas(database).map((check) => rememberingReplicas(database, check)),
    ...maskingChecks(database),
    ...missingIndexChecks(database),
    ...migrationChecks(project, database),
  ];
  const unknown = only?.find((id) => !all.some((check) => check.id === id));
  if (unknown === undefined)
    return all.filter(({ id }) => (only ? only.includes(id) : !project.health.ignore.includes(id)));
  throw new StudioError({
    code: "usage",
    message: `There is no check "${unknown}".`,
    why: `The checks are: ${all.map(({ id }) => id).join(", ")}.`,
    fix: "Use those names, separated by commas.",
  });
}

function resultOf(
  { run: _, ...info }: HealthCheck,
  { findings, summary, unseen }: Outcome,
  at: number,
): CheckResult {
  const common = { ...info, at, omitted: Math.max(0, findings.length - MAX_FINDINGS) };
  const worstFirst = findings.toSorted(
    (a, b) => Number(b.severity === "fail") - Number(a.severity === "fail"),
  );
  const [worst] = worstFirst;
  if (worst)
    return {
      ...common,
      status: worst.severity,
      summary: unseen?.why ?? "",
      findings: worstFirst.slice(0, MAX_FINDINGS),
    };
  if (!unseen) return { ...common, status: "ok", summary, findings: [] };
  const needed = unseen.fix
    ? [{ severity: "warn" as const, object: info.title, message: unseen.why, fix: unseen.fix }]
    : [];
  return { ...common, status: "skipped", summary: unseen.why, findings: needed };
}

const skipped = (why: string, fix = ""): Outcome => ({
  summary: why,
  findings: [],
  unseen: { why, fix },
});

/** A check that could not run never reads as a pass. */
async function runCheck(
  check: HealthCheck,
  project: Project,
  { capabilities, state }: Database,
): Promise<CheckResult> {
  try {
    const outcome = await check.run(project.health);
    return resultOf(check, outcome, state.clock.now());
  } catch (error) {
    const { code, message, fix } = toErrorBody(error);
    const outcome = skipped(
      `It could not run: ${message}`,
      code === "missing_privilege"
        ? `${check.group === "migrations" ? "#" : COMMENT_MARKS[capabilities.language]} ${fix}`
        : "",
    );
    return { ...resultOf(check, outcome, state.clock.now()), couldNotRun: true };
  }
}

/**
 * One at a time, to be light on the database. A result younger than `maxAgeMs` is shared instead of
 * taken again.
 */
export async function runChecks(
  project: Project,
  database: Database,
  checks: HealthCheck[],
  maxAgeMs: number,
): Promise<CheckResult[]> {
  const { clock } = database.state;
  const { readings, results } = database.state.get(MEMORY);
  const shared = (check: HealthCheck, ageMs: number): Promise<CheckResult> => {
    const reading = readings.get(check.id) ?? new SharedReading(clock);
    readings.set(check.id, reading);
    return reading.get(ageMs, () => runCheck(check, project, database));
  };
  const reachability = await shared(reachabilityCheck(database), Math.min(maxAgeMs, 1000));
  const found: CheckResult[] = [];
  for (const check of checks) {
    if (check.id === reachability.id) found.push(reachability);
    else if (reachability.status === "fail")
      found.push({
        ...resultOf(check, skipped("The database cannot be reached."), clock.now()),
        couldNotRun: true,
      });
    else found.push(await shared(check, maxAgeMs));
  }
  for (const result of found) results.set(result.id, result);
  return found;
}

export function latestResults({ state }: Database): CheckResult[] {
  return [...state.get(MEMORY).results.values()];
}

/** False for a check that the config ignores, or that the database does not have. */
export function isChecked({ state }: Database, id: string): boolean {
  return state.get(MEMORY).wanted?.includes(id) ?? true;
}

/**
 * Runs the checks again when they are due, for the alerts. One that fails is looked at sooner, so
 * that a passing fault raises no alert and a mended one recovers. So is one of `alerting`, whose
 * failure may have been seen by an earlier process. A slow check is repeated only for those reasons.
 */
export function repeatChecks(project: Project, database: Database, alerting: string[] = []): void {
  const memory = database.state.get(MEMORY);
  const now = database.state.clock.now();
  const { intervalMs } = project.health;
  memory.repeatedAt ||= now - Math.max(0, intervalMs - FIRST_RUN_MS);
  memory.wanted ??= checksFor(project, database).map(({ id }) => id);
  const isDue = now - memory.repeatedAt >= intervalMs;
  if (isDue) memory.repeatedAt = now;

  function isInDoubt({ id, slow }: HealthCheck): boolean {
    const last = memory.results.get(id);
    if (!last) return alerting.includes(id);
    const isOpen = last.status === "fail" || (last.couldNotRun && alerting.includes(id));
    const pauseMs = slow ? Math.min(intervalMs, SLOW_AGAIN_MS) : project.alerts.forMs / 2;
    return Boolean(isOpen) && now - last.at > pauseMs;
  }
  const isAnyOpen =
    alerting.length || latestResults(database).some(({ status }) => status === "fail");
  if (!isDue && !isAnyOpen) return;
  const checks = checksFor(project, database).filter(
    (check) => (isDue && !check.slow) || isInDoubt(check),
  );
  if (checks.length) void runChecks(project, database, checks, 1000);
}
