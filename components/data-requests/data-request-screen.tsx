"use client";

import { useQuery } from "@tanstack/react-query";
import { ArrowLeft, Copy, Link2 } from "lucide-react";
import { useParams } from "next/navigation";
import type { ReactNode } from "react";
import { commentOnDataRequestAction } from "@/app/actions";
import type { DataPreview, DataRequestView } from "@/contracts/data-requests";
import { plural } from "@/lib/format";
import { databaseApi, databasePath } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { Conversation } from "../requests/conversation";
import { useDatabase, useNouns } from "../shell/studio-context";
import { ButtonLink, IconButton } from "../ui/button";
import { copyText } from "../ui/copy-block";
import { Card, PageHeader, Panel, PanelPage, ScrollArea } from "../ui/page";
import { SqlBlock } from "../ui/sql-block";
import { ErrorState, Loading, Notice } from "../ui/states";
import { DataDecisions } from "./data-decisions";
import { DataStateBadge, describeTally } from "./data-state-badge";
import { SampleTable } from "./sample-table";

const REFRESH_MS = 10_000;

function statusOf({ state, author, maxRows, importInto }: DataRequestView, row: string): string {
  const next = importInto
    ? `${author} can now import the same file again, with the same options.`
    : `${author} can now run it, once.`;
  const statuses: Record<DataRequestView["state"], string> = {
    open: "It waits for an admin other than its author. Nothing has been stored.",
    approved: `It is approved for up to ${plural(maxRows ?? 0, row)}. ${next}`,
    running: "It is running. If this stays, the studio stopped meanwhile: look at the data.",
    applied: "It has run, and cannot run again.",
    outgrown: "It would have changed more than was approved, so nothing was stored.",
    unknown: "It is not known how much of it was stored. Look at the data.",
    rejected: "It was rejected, and nothing was stored.",
    withdrawn: "It was withdrawn, and nothing was stored.",
  };
  return statuses[state];
}

function Preview({ statements, parameters, samples, notes }: DataPreview): ReactNode {
  const sql = statements.join("\n\n");
  const values = parameters.map(([name, value]) => `:${name} is ${JSON.stringify(value)}`);
  return (
    <>
      {notes.length > 0 && (
        <Notice tone="warn" title="Before you approve it">
          {notes.join("\n")}
        </Notice>
      )}
      <Panel
        title="What runs"
        action={<IconButton label="Copy all of it" icon={Copy} onClick={() => copyText(sql)} />}
      >
        <ScrollArea label="Statements" className="max-h-96 p-3">
          <SqlBlock sql={sql} />
          {values.length > 0 && (
            <p className="wrap-anywhere mt-2 whitespace-pre-line font-mono text-xs">
              {values.join("\n")}
            </p>
          )}
        </ScrollArea>
      </Panel>
      {[...samples.entries()].map(([place, sample]) => (
        <SampleTable key={place} {...sample} />
      ))}
      {samples.length === 0 && (
        <Notice tone="neutral" title="There are no samples.">
          They are taken from plain updates, deletes and inserts from a query. Read the statement.
        </Notice>
      )}
    </>
  );
}

function Report({
  request,
  onChanged,
}: {
  request: DataRequestView;
  onChanged(): unknown;
}): ReactNode {
  const { row } = useNouns();
  return (
    <PanelPage label="Data request">
      <Card className="flex flex-wrap items-center gap-3 p-4">
        <div className="min-w-0 flex-1">
          <h2 className="font-semibold text-lg tabular-nums">
            {describeTally(request, row)} in {request.database}
          </h2>
          <p role="status" className="text-muted">
            {statusOf(request, row)}
          </p>
        </div>
        <DataDecisions request={request} onChanged={onChanged} />
      </Card>
      {request.preview ? (
        <Preview {...request.preview} />
      ) : (
        <Notice
          tone="neutral"
          title="Your role does not show other people's statements and values."
        />
      )}
      <Conversation request={request} comment={commentOnDataRequestAction} onChanged={onChanged} />
    </PanelPage>
  );
}

export function DataRequestScreen(): ReactNode {
  const { name } = useDatabase();
  const { id } = useParams<{ id: string }>();
  const { data, error, refetch } = useQuery({
    queryKey: ["data-request", name, id],
    queryFn: ({ signal }) =>
      fetchJson<DataRequestView>(databaseApi(name, `data-requests/${id}`), signal),
    refetchInterval: REFRESH_MS,
    refetchOnWindowFocus: true,
  });

  function body(): ReactNode {
    if (data) return <Report request={data} onChanged={refetch} />;
    if (error) return <ErrorState error={error} onRetry={refetch} />;
    return <Loading>Loading the request…</Loading>;
  }

  return (
    <>
      <PageHeader
        title={data ? `#${data.id} ${data.title}` : "Data request"}
        detail={data && <DataStateBadge state={data.state} />}
      >
        {data && (
          <IconButton label="Copy the link" icon={Link2} onClick={() => copyText(data.url)} />
        )}
        <ButtonLink href={databasePath(name, "requests")} icon={ArrowLeft}>
          Requests
        </ButtonLink>
      </PageHeader>
      {body()}
    </>
  );
}
