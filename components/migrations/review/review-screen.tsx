"use client";

import { ArrowLeft, GitPullRequest, Play, RotateCw } from "lucide-react";
import { useRouter } from "next/navigation";
import { parseAsString, useQueryStates } from "nuqs";
import { type ReactNode, useEffect, useState } from "react";
import { databasePath, queryString } from "@/lib/paths";
import { useDatabase } from "../../shell/studio-context";
import { Button, ButtonLink, IconButton } from "../../ui/button";
import { PageHeader } from "../../ui/page";
import { ErrorState, Loading, Notice } from "../../ui/states";
import { ApplyDialog } from "../apply-dialog";
import { nodeLabel } from "../states";
import { ReviewReport } from "./review-report";
import { useReview } from "./use-review";

export function ReviewScreen(): ReactNode {
  const { name, readOnly, needsApproval, capabilities } = useDatabase();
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
    const { migrations, obstacles, readOnlyReason } = review;
    const blocked =
      readOnlyReason !== undefined ||
      migrations.length === 0 ||
      obstacles.some(({ state }) => state === "failed");
    const apply = !readOnly && (
      <Button
        variant={review.verdict === "will-fail" ? "secondary" : "primary"}
        icon={needsApproval ? GitPullRequest : Play}
        disabled={blocked}
        onClick={() => setApplying(true)}
      >
        {needsApproval ? "Request approval…" : "Apply…"}
      </Button>
    );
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
