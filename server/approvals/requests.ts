import type {
  RequestEvent,
  RequestState,
  RequestSummary,
  StoredRequest,
} from "../../contracts/approvals";
import type { Database } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { Direction } from "../../contracts/migrations";
import type { Caller } from "../access/caller";
import { StudioError, toErrorBody } from "../base/errors";
import { log } from "../base/log";
import type { ApplyOrder } from "../migrations/apply";
import { consentFor } from "../migrations/consent";
import { planTo } from "../migrations/plan-to";
import { currentStudio, currentTeam } from "../runtime/studio";
import { announceOverride, announceRequest } from "./announce";
import { asItStands } from "./authors";
import { allowedBy, approvalRequired, digestOf, voidError } from "./binding";
import { recordUploads, sourceOfRequest } from "./uploaded-plan";

/** Checks that the request belongs to the database, since roles are granted per database. */
export async function requestOn(database: string, id: number): Promise<StoredRequest> {
  const request = await currentTeam().requests.get(id);
  if (request.database === database) return asItStands(request);
  throw new StudioError({
    code: "not_found",
    message: `"${database}" has no request #${id}.`,
    why: `That one is for "${request.database}".`,
    fix: "Open it there.",
  });
}

function targetOf({ target, direction }: RequestSummary): string | undefined {
  return target ?? (direction === "up" ? "head" : undefined);
}

/** Whether applying it now would run what was reviewed. Throws if the database is down. */
export async function isCurrent(
  database: Database,
  request: RequestSummary,
  signal?: AbortSignal,
): Promise<boolean> {
  const { direction, digest } = request;
  try {
    const { project } = currentStudio();
    const stored = await currentTeam().requests.get(request.id);
    const source = await sourceOfRequest(project, database, stored);
    const to = targetOf(request);
    const { planned } = await planTo(project, database, to, signal, direction, source);
    return digestOf(planned) === digest;
  } catch (error) {
    const { code } = toErrorBody(error);
    if (code === "not_found" || code === "invalid_migrations") return false;
    // The way back that was reviewed is gone.
    if (direction === "down" && (code === "migration_blocked" || code === "invalid_input"))
      return false;
    throw error;
  }
}

export async function moveRequest(
  request: StoredRequest,
  from: RequestState[],
  to: Exclude<RequestState, "open">,
  actor: string,
  text: string,
): Promise<void> {
  if (await currentTeam().requests.addEvent(request.id, { actor, kind: to, text }, { from, to }))
    return announceRequest(request, to, actor);
  throw new StudioError({
    code: "conflict",
    message: `Request #${request.id} cannot be ${to} now.`,
    why: `It is no longer ${from.join(" or ")}.`,
    fix: "Reload it to see where it stands.",
  });
}

function assertApproved({ id, database, state }: StoredRequest): void {
  if (state !== "approved")
    throw approvalRequired(
      database,
      `Request #${id} is ${state}.`,
      state === "open"
        ? "Ask an admin other than its author to approve it."
        : "Open a new request.",
    );
}

function assertDirection({ id, database, direction }: StoredRequest, wanted: Direction): void {
  if (direction === wanted) return;
  const approved = direction === "down" ? "a rollback" : "an apply";
  throw approvalRequired(
    database,
    `Request #${id} is for ${approved}, and approves nothing else.`,
    `Run it as ${approved}, or open a request for what you mean to do.`,
  );
}

/** PostgreSQL stores no NUL, and a database's message may quote one. */
export function failedEvent(actor: string, error: ErrorBody): Omit<RequestEvent, "id" | "at"> {
  const storable = (text: string): string => text.replaceAll("\0", "").toWellFormed();
  const message = storable(error.message);
  const why = storable(error.why);
  const body = { code: error.code, message, why, fix: storable(error.fix) };
  return { actor, kind: "failed", text: `${message} ${why}`, error: body };
}

/** What an apply may run, and who hears how it ended. */
export interface Clearance {
  order: ApplyOrder;
  onEnd(error: unknown): Promise<void>;
}

/**
 * The target, the accepted hazards and the kind of rehearsal come from the request. The caller's
 * own are ignored.
 */
export async function clearByRequest(
  target: Database,
  id: number,
  caller: Caller,
  direction: Direction,
): Promise<Clearance> {
  const { name } = caller;
  const database = target.settings.name;
  const request = await requestOn(database, id);
  assertDirection(request, direction);
  assertApproved(request);
  async function authorize(planned: Parameters<typeof digestOf>[0]): Promise<void> {
    // Again, under the migration lock: it may have been withdrawn while the apply waited.
    assertApproved(await requestOn(database, id));
    if (digestOf(planned) !== request.digest) throw voidError(id);
  }
  const source = await sourceOfRequest(currentStudio().project, target, request);
  return {
    order: {
      upload: source && { source, record: (scripts) => recordUploads(request, source, scripts) },
      to: targetOf(request),
      direction,
      allow: allowedBy(request.review),
      rehearse: true,
      withData: consentFor(
        caller,
        currentStudio().project,
        target,
        request.review.rehearsal === "data",
      ),
      authorize,
    },
    async onEnd(error) {
      const event: Omit<RequestEvent, "id" | "at"> = error
        ? failedEvent(name, toErrorBody(error))
        : { actor: name, kind: "applied", text: "" };
      await currentTeam()
        .requests.addEvent(
          id,
          event,
          error
            ? undefined
            : { from: ["approved", "withdrawn", "rejected", "superseded"], to: "applied" },
        )
        .catch((failure: unknown) =>
          log.error(`The result of request #${id} was not recorded: ${toErrorBody(failure).why}`),
        );
      announceRequest(request, error ? "failed" : "applied", name);
    },
  };
}

export function clearByOverride(
  database: string,
  reason: string,
  order: ApplyOrder,
  { name, permissions, isToken }: Caller,
): Clearance {
  if (!permissions.includes("approve") || isToken)
    throw new StudioError({
      code: "forbidden",
      message: "You may not override an approval.",
      why: "Only an admin who is signed in may, and no token.",
      fix: "Request a review instead.",
    });
  announceOverride(database, name, reason, "started", order.direction);
  return {
    order,
    onEnd: async (error) =>
      announceOverride(database, name, reason, error ? "failed" : "applied", order.direction),
  };
}
