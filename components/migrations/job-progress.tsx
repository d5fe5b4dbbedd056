import { useMutation } from "@tanstack/react-query";
import { LoaderCircle, X } from "lucide-react";
import { type ReactNode, useEffect, useEffectEvent, useState } from "react";
import { cancelApplyAction } from "@/app/actions";
import type { ApplyJob } from "@/contracts/jobs";
import { describeBlocker } from "@/lib/blockers";
import { wordsFor } from "@/lib/directions";
import { formatDuration, plural } from "@/lib/format";
import { describeProgress } from "@/lib/rehearsal";
import { perform } from "../client/api";
import { useDatabase } from "../shell/studio-context";
import { Button, IconButton } from "../ui/button";
import { ProgressBar } from "../ui/progress-bar";
import { ErrorNotice, Notice } from "../ui/states";
import { toastError } from "../ui/toast";
import { StatementBlock } from "./statement-block";
import { useRefresh } from "./use-migrations";

const PHASES: Record<ApplyJob["phase"], string> = {
  starting: "Connecting…",
  queued: "Waiting for another run to finish…",
  reviewing: "Checking the plan…",
  applying: "Running…",
};

function Running({ job }: { job: ApplyJob }): ReactNode {
  const { step, planned, applied, blockers, retry } = job;
  const { permissions } = useDatabase();
  const cancel = useMutation({
    mutationFn: () => perform(cancelApplyAction({ job: job.id })),
    onError: toastError,
  });
  const words = wordsFor(job);
  const done = applied.length + (step ? (step.step - 1) / step.steps : 0);
  return (
    <section
      aria-label={`${words.noun} in progress`}
      className="flex flex-col gap-2 rounded-lg border p-3"
    >
      <div className="flex items-center gap-2">
        <LoaderCircle className="animate-spin text-accent" />
        <p role="status" className="min-w-0 flex-1 truncate font-medium">
          {step ? `${words.doing} ${step.migration}` : PHASES[job.phase]}
        </p>
        {permissions.includes("migrate") && (
          <Button
            size="small"
            busy={cancel.isPending || cancel.isSuccess}
            onClick={() => cancel.mutate()}
          >
            Cancel
          </Button>
        )}
      </div>
      <ProgressBar
        label={`Migrations ${words.done.toLowerCase()}`}
        share={done / (planned.length || 1)}
      />
      {job.review && <p className="truncate text-faint text-xs">{describeProgress(job.review)}</p>}
      {step && (
        <>
          <p className="text-faint text-xs">
            Migration {applied.length + 1} of {planned.length}, statement {step.step} of{" "}
            {step.steps}
          </p>
          <StatementBlock text={step.sql.slice(0, 400)} />
        </>
      )}
      {blockers.length > 0 && (
        <Notice
          tone="warn"
          title={`Waiting for a lock${retry ? `, retry ${retry.attempt} of ${retry.attempts}` : ""}`}
        >
          {blockers.map((blocker) => `Held by ${describeBlocker(blocker)}`).join("\n")}
        </Notice>
      )}
    </section>
  );
}

/** The database's latest apply or rollback. It comes from the event stream, so it survives a reload. */
export function JobProgress({ job }: { job: ApplyJob }): ReactNode {
  const [dismissed, setDismissed] = useState(false);
  const refresh = useEffectEvent(useRefresh());
  // The graph is read again whenever a migration has been applied, and when the job ends.
  // biome-ignore lint/correctness/useExhaustiveDependencies: these two only trigger the refresh
  useEffect(() => refresh(), [job.state, job.applied.length]);
  if (job.state === "running") return <Running job={job} />;
  if (dismissed) return null;
  const dismiss = (
    <IconButton
      label="Dismiss the result"
      icon={X}
      size="small"
      onClick={() => setDismissed(true)}
    />
  );
  const landed = `${wordsFor(job).done} ${plural(job.applied.length, "migration")}`;
  if (!job.error)
    return (
      <Notice
        tone="ok"
        action={dismiss}
        title={`${landed} in ${formatDuration(job.applied.reduce((sum, { durationMs }) => sum + durationMs, 0))}.`}
      />
    );
  return (
    <ErrorNotice
      error={job.error}
      tone={job.state === "cancelled" ? "warn" : "danger"}
      action={dismiss}
    >
      {job.applied.length > 0 && <p>{landed} before that.</p>}
    </ErrorNotice>
  );
}
