"use client";

import { ArrowLeft, GitPullRequest, Play, RotateCw } from "lucide-react";
import { useRouter } from "next/navigation";
import { parseAsString, useQueryStates } from "nuqs";
import { type ReactNode, useEffect, useState } from "react";
import type { Review } from "@/contracts/plan-review";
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

function ApplyButton({ review, onClick }: { review: Review; onClick(): void }): ReactNode {
  const { needsApproval } = useDatabase();
  return (
    <Button
      variant={review.verdict === "will-fail" ? "secondary" : "primary"}
      icon={needsApproval ? GitPullRequest : Play}
      disabled={!isApplicable(review)}
      onClick={onClick}
    >
      {needsApproval ? "Request approval…" : "Apply…"}
    </Button>
  );
}

export function ReviewScreen(): ReactNode {
  const { name, readOnly, capabilities } = useDatabase();
  const router = useRouter();
  const [{ to, plan }, setUrl] = useQueryStates({ to: parseAsString, plan: parseAsString });
  const { data: review, error, isFetching, refetch } = useReview(name, to);
  const [applying, setApplying] = useState(false);
  const graph = databasePath(name, "migrations") + queryString({ to });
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

  const target =
    review &&
    (review.target.ref ? `ref ${review.target.ref}` : nodeLabel(review.target.node ?? "head"));
  return (
    <>
      <PageHeader
        title="Plan review"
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
