"use client";

import { ArrowLeft, Ban, GitPullRequest, Play, RotateCw, Undo2 } from "lucide-react";
import { useRouter } from "next/navigation";
import { parseAsString, parseAsStringLiteral, useQueryStates } from "nuqs";
import { type ReactNode, useEffect, useState } from "react";
import { DIRECTIONS } from "@/contracts/migrations";
import type { Review } from "@/contracts/plan-review";
import { wordsFor } from "@/lib/directions";
import { databasePath, queryString } from "@/lib/paths";
import { useDatabase, useStudio } from "../../shell/studio-context";
import { Button, ButtonLink, IconButton } from "../../ui/button";
import { PageHeader } from "../../ui/page";
import { EmptyState, ErrorState, Notice } from "../../ui/states";
import { toast } from "../../ui/toast";
import { ApplyDialog } from "../apply-dialog";
import { isApplicable } from "../obstacles";
import { nodeLabel } from "../states";
import { CopyRowsDialog } from "./copy-rows-dialog";
import { RehearsalProgress } from "./review-progress";
import { ReviewReport } from "./review-report";
import { SaferVersionDialog } from "./safer-version-dialog";
import type { Rehearsing } from "./use-rehearsal";
import { useReview } from "./use-review";

const URL_STATE = {
  to: parseAsString,
  plan: parseAsString,
  direction: parseAsStringLiteral(DIRECTIONS),
};

function targetLabel({ target: { ref, node }, direction }: Review): string {
  if (ref) return `ref ${ref}`;
  if (node === null && direction === "down") return "one migration back";
  return nodeLabel(node ?? "head");
}

function ApplyButton({ review, onClick }: { review: Review; onClick(): void }): ReactNode {
  const { needsApproval } = useDatabase();
  const icon = review.direction === "down" ? Undo2 : Play;
  return (
    <Button
      variant={review.verdict === "will-fail" ? "secondary" : "primary"}
      icon={needsApproval ? GitPullRequest : icon}
      disabled={!isApplicable(review)}
      onClick={onClick}
    >
      {needsApproval ? "Request approval…" : `${wordsFor(review).verb}…`}
    </Button>
  );
}

/** Before there is a review: it is under way, has failed, or was cancelled. */
function NoReview({
  rehearsing,
  onSchemaOnly,
}: {
  rehearsing: Rehearsing<Review>;
  onSchemaOnly: (() => void) | undefined;
}): ReactNode {
  const { query, progress, cancel, restart } = rehearsing;
  const { comparesSchemas } = useDatabase().capabilities;
  const withoutData = comparesSchemas && onSchemaOnly && (
    <Button onClick={onSchemaOnly}>Review without data</Button>
  );
  if (query.error) return <ErrorState error={query.error} onRetry={restart} action={withoutData} />;
  if (query.isFetching)
    return (
      <div className="m-auto w-full max-w-md p-4">
        <RehearsalProgress
          progress={progress}
          action={
            <Button size="small" onClick={cancel}>
              Cancel
            </Button>
          }
        >
          {comparesSchemas ? "Preparing the rehearsal…" : "Checking the data…"}
        </RehearsalProgress>
      </div>
    );
  return (
    <EmptyState
      icon={Ban}
      title="The review was cancelled"
      action={
        <>
          <Button icon={RotateCw} onClick={restart}>
            Start again
          </Button>
          {withoutData}
        </>
      }
    >
      Nothing is known about this plan yet. The database was not changed.
    </EmptyState>
  );
}

function PlanChanged({ onDismiss }: { onDismiss(): void }): ReactNode {
  return (
    <Notice
      tone="warn"
      title="The plan has changed since this link was made."
      action={
        <Button size="small" onClick={onDismiss}>
          Dismiss
        </Button>
      }
    >
      A file was edited, or the database has moved. This is the plan as it is now.
    </Notice>
  );
}

export function ReviewScreen(): ReactNode {
  const { name, readOnly } = useDatabase();
  const mayEditFiles = !useStudio().readOnly;
  const router = useRouter();
  const [{ to, plan, direction }, setUrl] = useQueryStates(URL_STATE);
  const isRollback = direction === "down";
  // It is not in the URL, so that opening a link never consents to a copy of the rows.
  const [data, setData] = useState<boolean>();
  const rehearsing = useReview(name, { to, direction, data });
  const { data: review, isFetching } = rehearsing.query;
  const [dialog, setDialog] = useState<"apply" | "copy">();
  const [rewriting, setRewriting] = useState<string>();
  const close = (): void => setDialog(undefined);
  const graph = databasePath(name, "migrations") + queryString({ to: isRollback ? null : to });
  useEffect(() => {
    if (review && !plan) void setUrl({ plan: review.id });
  }, [review, plan, setUrl]);

  function onWritten(migrations: string[]): void {
    toast("ok", `Rewrote ${migrations[0]}.`);
    // A target that was split now means its last part.
    const next = to === migrations[0] ? migrations.at(-1) : to;
    if (next === to) rehearsing.restart();
    void setUrl({ plan: null, to: next });
  }

  function report(review: Review): ReactNode {
    return (
      <ReviewReport
        review={review}
        actions={!readOnly && <ApplyButton review={review} onClick={() => setDialog("apply")} />}
        onWithData={() => setDialog("copy")}
        onSaferVersion={mayEditFiles && !isRollback ? setRewriting : undefined}
      >
        {plan && plan !== review.id && (
          <PlanChanged onDismiss={() => setUrl({ plan: review.id })} />
        )}
        {dialog === "apply" && (
          <ApplyDialog
            plan={review}
            review={review}
            to={to}
            onStarted={() => router.push(graph)}
            onClose={close}
          />
        )}
        {dialog === "copy" && (
          <CopyRowsDialog
            database={name}
            remoteScratch={review.choice?.remoteScratch ?? null}
            onAgree={() => {
              close();
              setData(true);
            }}
            onClose={close}
          />
        )}
        {rewriting && (
          <SaferVersionDialog
            review={review}
            migration={rewriting}
            to={to}
            onWritten={onWritten}
            onClose={() => setRewriting(undefined)}
          />
        )}
      </ReviewReport>
    );
  }

  const target = review && targetLabel(review);
  return (
    <>
      <PageHeader
        title={isRollback ? "Rollback review" : "Plan review"}
        detail={
          <span className="truncate">
            {name}
            {target && ` → ${target}`}
          </span>
        }
      >
        <IconButton
          label="Review again"
          icon={RotateCw}
          busy={isFetching}
          onClick={rehearsing.restart}
        />
        <ButtonLink href={graph} icon={ArrowLeft}>
          Graph
        </ButtonLink>
      </PageHeader>
      {review ? (
        report(review)
      ) : (
        <NoReview
          rehearsing={rehearsing}
          onSchemaOnly={data === false ? undefined : () => setData(false)}
        />
      )}
    </>
  );
}
