import type { Blocker } from "../../../../contracts/blockers";
import type { ErrorBody, ErrorCode } from "../../../../contracts/errors";
import type { Script } from "../../../../contracts/migration-target";
import { blockedBy } from "../../../../lib/blockers";
import { lineAt } from "../../../base/text-file";
import type { FileStatement } from "../parser";
import type { FailureFacts } from "./roles";

/** Nothing is wrong with the migration itself. */
const PASSING_FAILURES: ErrorCode[] = ["cancelled", "lock_timeout", "connection_lost"];
const MAX_SHOWN_SQL = 2000;

export interface Failure {
  script: Script;
  /** False for SQL that is no migration of the history, and so has no ledger row to resolve. */
  isRecorded: boolean;
  cause: ErrorBody;
  facts: FailureFacts;
  /** The one that was running, if any. */
  statement: FileStatement<unknown> | undefined;
  /** Part of the migration is beyond the reach of a rollback. */
  leftTrace: boolean;
  /** How many of its statements are known to be committed. */
  landed: number;
  /** The engine's sentence on what the failed statement left behind. */
  remains: string | undefined;
  blockers: Blocker[];
}

function placeOf({ script, statement, facts }: Failure): string {
  if (!statement) return script.file;
  const before = [...statement.sql].slice(0, facts.charactersBefore ?? 0).join("");
  return `${script.file}:${statement.line + lineAt(before, before.length) - 1}`;
}

function adviceAfterRollback({ cause, facts }: Failure): string {
  if (cause.code === "migration_blocked") return `Nothing of it was applied. ${cause.fix}`;
  if (PASSING_FAILURES.includes(cause.code))
    return "It was rolled back whole. Apply again when you are ready.";
  return `It was rolled back whole. ${facts.hint ?? "Correct the migration or the data, and apply again."}`;
}

function adviceAfterPartialRun({ script, isRecorded, cause, remains }: Failure): string {
  const recovery = isRecorded
    ? `Part of it ran outside a transaction and is still there. Undo that part and run "studio migration resolve ${script.id} --rolled-back", or finish it by hand and use --applied.`
    : "What ran before this statement is still there. Correct the cause and run the command again.";
  const more = cause.code === "migration_blocked" ? cause.fix : remains;
  return more ? `${recovery} ${more}` : recovery;
}

/** Says where a migration stopped, why, and what of it is left. */
export function describeFailure(failure: Failure): ErrorBody {
  const { script, cause, statement, leftTrace, landed } = failure;
  const subject = failure.isRecorded ? `Migration ${script.id}` : script.id;
  const verb = cause.code === "cancelled" ? "was cancelled" : "failed";
  const body: ErrorBody = {
    code: PASSING_FAILURES.includes(cause.code) ? cause.code : "migration_failed",
    message: `${subject} ${verb} at ${placeOf(failure)}.`,
    why: [cause.message, failure.facts.detail].filter(Boolean).join("\n"),
    fix: leftTrace ? adviceAfterPartialRun(failure) : adviceAfterRollback(failure),
  };
  if (statement) body.details = { sql: statement.sql.slice(0, MAX_SHOWN_SQL) };
  if (leftTrace) body.details = { ...body.details, landed };
  return cause.code === "lock_timeout" ? blockedBy(body, failure.blockers) : body;
}
