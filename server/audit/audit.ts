import { randomUUID } from "node:crypto";
import type { AuditLog, Intent, Outcome } from "../../contracts/audit";
import type { ErrorCode } from "../../contracts/errors";
import type { StatePart } from "../../contracts/state";
import { StudioError, toErrorBody } from "../base/errors";
import { log } from "../base/log";
import { currentStudio } from "../runtime/studio";
import { fileAuditLog } from "./file-log";

export interface Audited<T> extends Intent {
  override?: boolean | undefined;
  /** It changes nothing, so in local mode it goes ahead even if the log is not writable. */
  isRead?: boolean | undefined;
  /** What to record of its result. Throwing records a failure. */
  result?: ((value: T) => object | Promise<object>) | undefined;
  /** The action starts a job. `result` waits for the job to end, but the caller does not. */
  isJob?: boolean | undefined;
}

const REFUSALS: ErrorCode[] = [
  "unauthorized",
  "forbidden",
  "read_only",
  "confirmation_required",
  "approval_required",
  "rate_limited",
];

const RECORDS: StatePart<{ pending: Set<Promise<unknown>>; recorded: WeakSet<object> }> = {
  name: "audit outcomes",
  create: () => ({ pending: new Set(), recorded: new WeakSet() }),
  dispose: async ({ pending }) => void (await Promise.all(pending)),
};

export const isRefusal = (error: unknown): boolean => REFUSALS.includes(toErrorBody(error).code);

export function auditLog(): AuditLog {
  const { team, project } = currentStudio();
  return team?.audit ?? fileAuditLog(project.root);
}

function statusOf(error: unknown): Outcome["status"] {
  if (isRefusal(error)) return "refused";
  return toErrorBody(error).code === "commit_unknown" ? "unknown" : "failed";
}

function outcomeOf(error: unknown): Outcome {
  const { code, message, why, details } = toErrorBody(error);
  return { status: statusOf(error), details: { code, message, why, applied: details?.applied } };
}

async function begin(
  actor: string,
  { action, database, details, override }: Audited<never>,
): Promise<string> {
  const id = randomUUID();
  await auditLog().append({
    id,
    at: new Date().toISOString(),
    actor,
    action,
    database: database ?? null,
    override: override ?? false,
    details: details ?? {},
  });
  return id;
}

/**
 * Records the outcome. The write has happened by now, so a failure here must not be reported as a
 * failed write.
 */
export function conclude(id: string, { status, details = {} }: Outcome): Promise<void> {
  return auditLog()
    .conclude(id, { at: new Date().toISOString(), status, details })
    .catch((error: unknown) =>
      log.error(
        `The outcome of audit entry ${id} (${status}) was not recorded: ${toErrorBody(error).why}`,
      ),
    );
}

/**
 * Records the intent, does the work, and records how it ended. If the intent cannot be recorded,
 * nothing is done.
 */
export async function audited<T>(
  actor: string,
  audit: Audited<T>,
  work: (entry: string | undefined) => T | Promise<T>,
): Promise<T> {
  const id = await begin(actor, audit).catch((error: unknown) => {
    const { message, why, fix } = toErrorBody(error);
    if (audit.isRead && !currentStudio().team) return void log.debug(`${message} ${why}`);
    throw new StudioError({
      code: "audit_failed",
      message: "This was not done, because it could not be recorded in the audit log.",
      why: `${message} ${why}`,
      fix,
    });
  });
  if (id === undefined) return work(id);
  const end = (outcome: Outcome): Promise<void> => {
    if (currentStudio().team)
      log.info(
        {
          entry: id,
          actor,
          action: audit.action,
          database: audit.database,
          status: outcome.status,
        },
        "audit",
      );
    return conclude(id, outcome);
  };
  const state = currentStudio().state.get(RECORDS);
  let value: T;
  try {
    value = await work(id);
  } catch (error) {
    if (error instanceof Error) state.recorded.add(error);
    await end(outcomeOf(error));
    throw error;
  }
  const ending = (async () => audit.result?.(value))()
    .then(
      (details) => end({ status: "done", details }),
      (error: unknown) => end(outcomeOf(error)),
    )
    .finally(() => state.pending.delete(ending));
  state.pending.add(ending);
  if (!audit.isJob) await ending;
  return value;
}

/** Records a refusal that came before any intent. It never throws. */
export async function recordRefusal(actor: string, intent: Intent, error: unknown): Promise<void> {
  if (error instanceof Error && !currentStudio().state.get(RECORDS).recorded.has(error))
    await audited(actor, intent, () => Promise.reject(error)).catch(() => undefined);
}
