"use client";

import { ArrowLeft, GitPullRequest, Play, RotateCw, Undo2 } from "lucide-react";
import { useRouter } from "next/navigation";
import { parseAsString, parseAsStringLiteral, useQueryStates } from "nuqs";
import { type ReactNode, useEffect, useState } from "react";
import { DIRECTIONS } from "@/contracts/migrations";
import type { Review } from "@/contracts/plan-review";
import { wordsFor } from "@/lib/directions";
import { databasePath, queryString } from "@/lib/paths";
import { useDatabase } from "../../shell/studio-context";
import { Button, ButtonLink, IconButton } from "../../ui/button";
import { PageHeader } from "../../ui/page";
import { ErrorState, Loading, Notice } from "../../ui/states";
import { ApplyDialog } from "../apply-dialog";
import { isApplicable } from "../obstacles";
import { nodeLabel } from "../states";
import { ReviewReport } from "./review-report";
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

export function ReviewScreen(): ReactNode {
  const { name, readOnly, capabilities } = useDatabase();
  const router = useRouter();
  const [{ to, plan, direction }, setUrl] = useQueryStates(URL_STATE);
  const isRollback = direction === "down";
  const {
    data: review,
    error,
    isFetching,
    refetch,
  } = useReview(name, to, true, direction ?? undefined);
  const [applying, setApplying] = useState(false);
  const graph = databasePath(name, "migrations") + queryString({ to: isRollback ? null : to });
  useEffect(() => {
    if (review && !plan) void setUrl({ plan: review.id });
  }, [review, plan, setUrl]);

  function body(): ReactNode {
    if (error) return <ErrorState error={error} onRetry={refetch} />;
    if (!review)
      return (
        <Loading>
          {capabilities.comparesSchemas
            ? "Rehearsing on a scratch database, and checking the data…"
            : "Checking the data…"}
        </Loading>
      );
    const apply = !readOnly && <ApplyButton review={review} onClick={() => setApplying(true)} />;
    return (
      <ReviewReport review={review} actions={apply}>
        {plan && plan !== review.id && (
          <Notice
            tone="warn"
            title="The plan has changed since this link was made."
            action={
              <Button size="small" onClick={() => setUrl({ plan: review.id })}>
                Dismiss
              </Button>
            }
          >
            A file was edited, or the database has moved. This is the plan as it is now.
          </Notice>
        )}
        {applying && (
          <ApplyDialog
            plan={review}
            review={review}
            to={to}
            onStarted={() => router.push(graph)}
            onClose={() => setApplying(false)}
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
          onClick={() => refetch()}
        />
        <ButtonLink href={graph} icon={ArrowLeft}>
          Graph
        </ButtonLink>
      </PageHeader>
      {body()}
    </>
  );
}
