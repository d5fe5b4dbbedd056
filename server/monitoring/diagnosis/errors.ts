import { formatCount } from "../../../lib/format";
import {
  exhibit,
  type Facts,
  LASTING_SECONDS,
  namesOf,
  type Suspect,
  sumOf,
  type Traffic,
} from "./facts";

/** Below this, errors are an application's daily lot, such as a duplicate key. */
const FAILING_SHARE = 0.05;

/** Whether anything has failed in the last three seconds. */
export const errorsRun = (traffic: Traffic[]): boolean =>
  traffic.slice(-LASTING_SECONDS).some(({ errors }) => errors > 0);

export const connectionsFail = (traffic: Traffic[]): boolean =>
  traffic.slice(-LASTING_SECONDS).some(({ connectErrors }) => connectErrors > 0);

function failingShare(traffic: Traffic[]): number {
  const errors = sumOf(traffic, (second) => second.errors);
  const attempts = sumOf(traffic, ({ queries, connectErrors }) => queries + connectErrors);
  return errors && errors / Math.max(errors, attempts);
}

export function describeErrors(traffic: Traffic[]): string {
  const first = traffic.findIndex(({ errors }) => errors > 0);
  const since = traffic.slice(first);
  const rate = sumOf(since, ({ errors }) => errors) / since.length;
  const percent = failingShare(since) * 100;
  const share = percent < 1 ? "Under 1%" : `${Math.round(percent)}%`;
  const each = rate < 10 ? rate.toFixed(1) : formatCount(Math.round(rate));
  return `${share} of the applications' requests fail, ${each} a second.`;
}

function adviceOn({ traffic, behindPooler }: Facts): string {
  if (!connectionsFail(traffic))
    return "Look under Queries for the statements that fail, and in the application's log for why. Check the last migration and the last deploy.";
  const limits = behindPooler ? "the pooler's max_client_conn" : "the role's connection limit";
  return `The application's log has the reason. Check its address and password, and ${limits}.`;
}

export function failingRequests(facts: Facts): Suspect | undefined {
  const { traffic, instances } = facts;
  const hasLasted = traffic.filter(({ errors }) => errors > 0).length >= LASTING_SECONDS;
  if (!hasLasted || !errorsRun(traffic) || failingShare(traffic) < FAILING_SHARE) return undefined;
  const failing = instances.filter(({ recent }) => recent.errors);
  const cannotConnect = connectionsFail(traffic);
  const [worst] = facts.shapes().sort((a, b) => b.errors - a.errors);
  return {
    kind: "errors",
    severity: "fail",
    title: cannotConnect ? "Applications cannot connect" : "Queries are failing",
    summary: describeErrors(traffic),
    evidence: [
      ...(failing.length ? [`They fail in ${namesOf(failing)}.`] : []),
      ...(facts.server ? ["The database answers the studio meanwhile."] : []),
    ],
    fix: adviceOn(facts),
    exhibits:
      worst?.errors && !cannotConnect ? exhibit("The query that has failed most", worst.shape) : [],
  };
}
