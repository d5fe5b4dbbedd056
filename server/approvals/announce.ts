import type { RequestEvent, RequestSummary } from "../../contracts/approvals";
import type { DataRequestSummary } from "../../contracts/data-requests";
import type { Direction } from "../../contracts/migrations";
import { plural } from "../../lib/format";
import { databasePath } from "../../lib/paths";
import { notify, webhookFor } from "../monitoring/alerts/webhook";
import { currentStudio, currentTeam } from "../runtime/studio";

export function requestUrl({ id, database }: Pick<RequestSummary, "id" | "database">): string {
  return currentTeam().publicUrl + databasePath(database, `requests/${id}`);
}

const VERBS: Record<Exclude<RequestEvent["kind"], "comment">, string> = {
  opened: "asks for a review of",
  approved: "approved",
  rejected: "rejected",
  withdrawn: "withdrew",
  superseded: "superseded",
  applied: "applied",
  failed: "failed to apply",
};

function post(database: string, text: string, details: object): void {
  const studio = currentStudio();
  const webhookUrl = webhookFor(studio, database);
  if (webhookUrl) notify(studio, webhookUrl, text, details);
}

/** Leaves out statements and error messages, which may contain values. */
export function announceRequest(
  { id, database, direction, title, author }: Omit<RequestSummary, "createdAt" | "state">,
  event: keyof typeof VERBS,
  actor: string,
): void {
  const url = requestUrl({ id, database });
  const kind = direction === "down" ? "the rollback " : "";
  post(database, `${actor} ${VERBS[event]} ${kind}#${id} on ${database}: ${title} ${url}`, {
    request: { id, database, title, author, url, event, actor, ...(kind && { direction }) },
  });
}

export function dataRequestUrl({ id, database }: Pick<RequestSummary, "id" | "database">): string {
  return currentTeam().publicUrl + databasePath(database, `data-requests/${id}`);
}

export function announceDataRequest(
  {
    id,
    database,
    title,
    author,
    rows,
  }: Pick<DataRequestSummary, "id" | "database" | "title" | "author" | "rows">,
  event: keyof typeof VERBS,
  actor: string,
): void {
  const url = dataRequestUrl({ id, database });
  const subject = `the data change #${id} on ${database} (${plural(rows, "row")})`;
  post(database, `${actor} ${VERBS[event]} ${subject}: ${title} ${url}`, {
    dataRequest: { id, database, title, author, rows, url, event, actor },
  });
}

export function announceOverride(
  database: string,
  actor: string,
  reason: string,
  result: "started" | "applied" | "failed",
  direction: Direction | undefined,
): void {
  const kind = direction === "down" ? " for a rollback" : "";
  post(database, `Emergency override${kind} on ${database} by ${actor}, ${result}: ${reason}`, {
    override: { database, actor, reason, result, ...(kind && { direction }) },
  });
}
