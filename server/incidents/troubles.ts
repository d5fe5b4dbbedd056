import type { ErrorBody } from "../../contracts/errors";
import type { IncidentSummary } from "../../contracts/incidents";
import type { Alert, Diagnosis, MonitorState } from "../../contracts/monitoring";

/** Something that is wrong in this second. Each key gets a record of its own. */
export interface Trouble
  extends Pick<IncidentSummary, "kind" | "key" | "title" | "summary" | "severity"> {
  diagnosis?: Diagnosis | undefined;
  error?: ErrorBody | undefined;
}

const OUTAGE = "unreachable";
const POOLER_OUTAGE = "pooler-unreachable";

function outage(kind: string, subject: string, error: ErrorBody | null | undefined): Trouble[] {
  if (!error) return [];
  const title = `The ${subject} cannot be reached`;
  const summary = `${error.message} ${error.why}`;
  return [{ kind, key: kind, title, summary, severity: "fail", error }];
}

export function troublesIn(state: MonitorState, serverError: ErrorBody | undefined): Trouble[] {
  const outages = serverError
    ? outage(OUTAGE, "database", serverError)
    : outage(POOLER_OUTAGE, "pooler", state.pooler?.error);
  const diagnosed = state.diagnoses.map((diagnosis): Trouble => {
    const { kind, key, title, summary, severity } = diagnosis;
    return { kind, key, title, summary, severity, diagnosis };
  });
  const [first] = diagnosed;
  // A diagnosis says more about an outage than its error does, so the two share a record.
  if (serverError && first?.severity === "fail")
    return [{ ...first, error: serverError }, ...diagnosed.slice(1)];
  return [
    ...outages.filter(({ kind }) => diagnosed.every((one) => one.kind !== kind)),
    ...diagnosed,
  ];
}

/** For an alert that no diagnosis or outage explains. */
export function troubleOf({ rule, title, summary }: Alert): Trouble {
  const kind = `alert:${rule}`;
  return { kind, key: kind, title, summary, severity: "warn" };
}

/** Whether a record tells the story behind an alert. */
export function explains(record: IncidentSummary, alert: Alert): boolean {
  if (record.lastSeenAt < alert.since) return false;
  if (record.kind.startsWith("alert:")) return record.kind === troubleOf(alert).kind;
  // Pools that could outgrow the server are a standing risk, and the cause of nothing.
  return !alert.rule.startsWith("check:") && record.kind !== "over-committed";
}
