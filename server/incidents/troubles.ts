import type { ErrorBody } from "../../contracts/errors";
import type { IncidentSummary } from "../../contracts/incidents";
import type { Alert, Diagnosis, MonitorState } from "../../contracts/monitoring";

/** Something that is wrong in this second. Each key gets a record of its own. */
export interface Trouble
  extends Pick<IncidentSummary, "kind" | "key" | "title" | "summary" | "severity"> {
  diagnosis?: Diagnosis | undefined;
  error?: ErrorBody | undefined;
}

/** An outage is a diagnosis too, and its record also keeps the error. */
export function troublesIn(state: MonitorState, error: ErrorBody | undefined): Trouble[] {
  return state.diagnoses.map((diagnosis) => {
    const { kind, key, title, summary, severity } = diagnosis;
    return { kind, key, title, summary, severity, diagnosis, error };
  });
}

/** For an alert that no diagnosis explains. */
export function troubleOf({ rule, title, summary }: Alert): Trouble {
  const kind = `alert:${rule}`;
  return { kind, key: kind, title, summary, severity: "warn" };
}

/** Whether a record tells the story behind an alert. */
export function explains(record: IncidentSummary, alert: Alert): boolean {
  if (record.lastSeenAt < alert.since) return false;
  if (alert.cause) return record.key === alert.cause;
  if (record.kind.startsWith("alert:")) return record.kind === troubleOf(alert).kind;
  // Pools that could outgrow the server are a standing risk, and the cause of nothing.
  return !alert.rule.startsWith("check:") && record.kind !== "over-committed";
}
