"use client";

import { useQuery } from "@tanstack/react-query";
import { ArrowLeft, Link2 } from "lucide-react";
import { useParams } from "next/navigation";
import type { ReactNode } from "react";
import type { RequestView } from "@/contracts/approvals";
import { databaseApi, databasePath } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { useJob } from "../client/live";
import { JobProgress } from "../migrations/job-progress";
import { ReviewReport } from "../migrations/review/review-report";
import { useDatabase } from "../shell/studio-context";
import { ButtonLink, IconButton } from "../ui/button";
import { copyText } from "../ui/copy-block";
import { PageHeader } from "../ui/page";
import { ErrorState, Loading, Notice } from "../ui/states";
import { Conversation } from "./conversation";
import { Decisions } from "./decisions";
import { StateBadge } from "./state-badge";
import { UploadedFiles } from "./uploaded-files";
import { useIsAuthor } from "./use-is-author";

const REFRESH_MS = 10_000;

function RequestStatus({ request }: { request: RequestView }): ReactNode {
  const { state, isVoid, author, onBehalfOf } = request;
  const isAuthor = useIsAuthor(request);
  if (isVoid)
    return (
      <Notice tone="warn" title="This request is void.">
        {request.upload
          ? "The position of the database has changed since it was opened. Bring its branch up to date, and push again."
          : "Its statements, or the position of the database, have changed since it was opened. Open a new one from the Migrations page."}
      </Notice>
    );
  if (isVoid === null)
    return (
      <Notice
        tone="warn"
        title="The database does not answer, so it is not known whether this plan still holds."
      />
    );
  if (state === "superseded")
    return (
      <Notice tone="neutral" title="A later push to its branch superseded this request.">
        It can no longer be approved or applied, and an approval of it does not carry over.
      </Notice>
    );
  if (state !== "open") return null;
  return (
    <Notice
      tone="neutral"
      title={isAuthor ? "You cannot approve your own request." : "It waits for an approval."}
    >
      {onBehalfOf.length > 0 &&
        `It was opened with ${author}, so it counts as written by ${onBehalfOf.join(" and ")}. `}
      An admin other than its author must approve it. The report is from when it was opened.
    </Notice>
  );
}

export function RequestScreen(): ReactNode {
  const { name } = useDatabase();
  const { id } = useParams<{ id: string }>();
  const latestJob = useJob(name);
  const {
    data: request,
    error,
    refetch,
  } = useQuery({
    // The key starts with "migrations", so that each step of an apply refetches it.
    queryKey: ["migrations", "request", name, id],
    queryFn: ({ signal }) => fetchJson<RequestView>(databaseApi(name, `requests/${id}`), signal),
    refetchInterval: REFRESH_MS,
    refetchOnWindowFocus: true,
  });
  const job = latestJob?.request === request?.id ? latestJob : undefined;
  const isApplying = job?.state === "running";
  // The apply itself moves the database's position, which must not show the request as void.
  const shown = request && (isApplying ? { ...request, isVoid: false } : request);

  function body(): ReactNode {
    if (!shown && error) return <ErrorState error={error} onRetry={refetch} />;
    if (!shown) return <Loading>Loading the request…</Loading>;
    return (
      <ReviewReport
        review={shown.review}
        actions={<Decisions request={shown} isApplying={isApplying} onChanged={refetch} />}
      >
        <RequestStatus request={shown} />
        {job && <JobProgress key={job.id} job={job} />}
        <UploadedFiles request={shown} />
        <Conversation request={shown} onChanged={refetch} />
      </ReviewReport>
    );
  }

  return (
    <>
      <PageHeader
        title={shown ? `#${shown.id} ${shown.title}` : "Review request"}
        detail={
          shown && (
            <span className="shrink-0">
              <StateBadge request={shown} />
            </span>
          )
        }
      >
        {shown && (
          <IconButton label="Copy the link" icon={Link2} onClick={() => copyText(shown.url)} />
        )}
        <ButtonLink href={databasePath(name, "requests")} icon={ArrowLeft}>
          Requests
        </ButtonLink>
      </PageHeader>
      {body()}
    </>
  );
}
