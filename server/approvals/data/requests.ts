import type { RequestEvent } from "../../../contracts/approvals";
import type {
  DataRequestMove,
  DataRequestState,
  DataRequestSummary,
  RowTally,
  StoredDataRequest,
} from "../../../contracts/data-requests";
import { plural } from "../../../lib/format";
import { StudioError, toErrorBody } from "../../base/errors";
import { log } from "../../base/log";
import { currentTeam } from "../../runtime/studio";
import { announceDataRequest } from "../announce";

const OUTGROWN = "outgrown";

export async function dataRequestOn(database: string, id: number): Promise<StoredDataRequest> {
  const request = await currentTeam().dataRequests.get(database, id);
  if (request) return request;
  throw new StudioError({
    code: "not_found",
    message: `"${database}" has no data request #${id}.`,
    why: "None was opened there under that number.",
    fix: "Choose one from the list of requests.",
  });
}

async function move(
  { database, id }: DataRequestSummary,
  event: Omit<RequestEvent, "id" | "at"> | undefined,
  step: DataRequestMove,
): Promise<void> {
  if (await currentTeam().dataRequests.update(id, event, step)) return;
  const { state } = await dataRequestOn(database, id);
  throw new StudioError({
    code: state === "open" ? "approval_required" : "conflict",
    message: `Data request #${id} is ${state === "open" ? "not approved yet" : state}.`,
    why: `Only one that is ${step.from.join(" or ")} can be ${step.to === "running" ? "run" : step.to}.`,
    fix: "Reload it to see where it stands. A request runs once: to change more, open a new one.",
  });
}

export async function decide(
  request: DataRequestSummary,
  actor: string,
  text: string,
  step: DataRequestMove & { to: "approved" | "rejected" | "withdrawn" },
): Promise<void> {
  await move(request, { actor, kind: step.to, text }, step);
  announceDataRequest(request, step.to, actor);
}

export function assertAsApproved(request: DataRequestSummary, tally: RowTally): void {
  const allowed = request.maxRows ?? request.rows;
  if (tally.rows <= allowed && (request.mayBeMore || !tally.mayBeMore)) return;
  const more = tally.mayBeMore ? " and may change more" : "";
  throw new StudioError({
    code: "plan_changed",
    message: `Data request #${request.id} now changes more rows than were approved.`,
    why: `It changes ${plural(tally.rows, "row")}${more}, and the approval is for up to ${plural(allowed, "row")}.`,
    fix: "Nothing was stored. Open a new request.",
    details: { kinds: [OUTGROWN] },
  });
}

/** After a failure that stored nothing, such as a deadlock, the request can be tried again. */
function stateAfter(error: unknown, before: DataRequestState): DataRequestState {
  const { code, details } = toErrorBody(error);
  if (details?.kinds?.includes(OUTGROWN)) return "outgrown";
  return code === "commit_unknown" || code === "internal" || details?.applied ? "unknown" : before;
}

/** Claims the request first, so that it runs once however many ask, on however many replicas. */
export async function runOnce<T>(
  request: DataRequestSummary,
  actor: string,
  from: DataRequestState[],
  work: () => Promise<T>,
): Promise<T> {
  await move(request, undefined, {
    from: from.includes(request.state) ? [request.state] : from,
    to: "running",
  });
  async function end(kind: "applied" | "failed", text: string, to: DataRequestState) {
    await move(request, { actor, kind, text }, { from: ["running"], to }).catch((error: unknown) =>
      log.error(
        `The result of data request #${request.id} was not recorded: ${toErrorBody(error).why}`,
      ),
    );
    announceDataRequest(request, kind, actor);
  }
  try {
    const result = await work();
    await end("applied", "", "applied");
    return result;
  } catch (error) {
    const to = stateAfter(error, request.state);
    // Everyone can read the events, and the database's own words may quote values.
    const { why, code } = toErrorBody(error);
    await end("failed", to === "outgrown" ? why : `It failed with ${code}.`, to);
    throw error;
  }
}
