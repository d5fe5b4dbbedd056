import { describeBlocker } from "../../lib/blockers";
import { formatDuration, plural } from "../../lib/format";
import { awaitDatabase } from "../../server/operations/lifecycle";
import { type ALLOWABLE, cancelApply, readJob, startApply } from "../../server/operations/migrations";
import { followJobs, pingDatabase } from "../../server/operations/monitoring";
import type { ApplyJob } from "../../server/types";
import { action, writeTarget } from "../context";
import { type Output, styled } from "../output";

interface ApplyFlags {
  to?: string;
  plan?: string;
  allow?: (typeof ALLOWABLE)[number][];
  confirm?: string;
}

/** Prints each fact about a job once, as it becomes true. */
function progressPrinter(out: Output): (job: ApplyJob) => void {
  const printed = new Set<string>();
  return ({ phase, applied, step, blockers, retry, state }) => {
    const lines = [
      phase === "queued" && "Waiting for another run to release the migration lock…",
      ...applied.map(
        ({ id, durationMs }) => `${styled("green", "✓")} ${id} ${styled("dim", formatDuration(durationMs))}`,
      ),
      state === "running" &&
        step &&
        styled("dim", `  ${step.migration} [${step.step}/${step.steps}] ${step.sql.split("\n")[0]?.slice(0, 80)}`),
      ...blockers.map((blocker) => styled("yellow", `  Waiting for ${describeBlocker({ ...blocker, seconds: null })}`)),
      retry && styled("yellow", `  ${step?.migration} stepped back; retry ${retry.attempt} of ${retry.attempts}`),
    ];
    for (const line of lines) {
      if (line && !printed.has(line)) out.progress(line);
      if (line) printed.add(line);
    }
  };
}

export const apply = action<ApplyFlags>(async (context) => {
  const { flags, out, caller } = context;
  const target = await writeTarget(context);
  await awaitDatabase(target.database, () => pingDatabase(caller, target), caller.signal);
  caller.signal?.throwIfAborted();
  await followJobs(caller, { listener: progressPrinter(out) });
  const { id } = await startApply(caller, { ...target, to: flags.to, planId: flags.plan, allow: flags.allow });
  caller.signal?.addEventListener("abort", () => void cancelApply(caller, { job: id }));

  const { applied, error } = await readJob(caller, { job: id, wait: "true" });
  const summary =
    applied.length || error
      ? `Applied ${plural(applied.length, "migration")} to ${target.database}.`
      : `${target.database} is up to date.`;
  const result = {
    database: target.database,
    applied: applied.map((migration) => migration.id),
    error: error ?? undefined,
  };
  out.result(result, () => [summary]);
  if (error) out.explain(error);
  return !error;
});
