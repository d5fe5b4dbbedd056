"use client";

import { useQuery } from "@tanstack/react-query";
import { GitPullRequest } from "lucide-react";
import type { ReactNode } from "react";
import type { ListedRequest } from "@/contracts/approvals";
import { databaseApi, databasePath } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { DataRequestList, useDataRequests } from "../data-requests/data-request-list";
import { useDatabase } from "../shell/studio-context";
import { ButtonLink } from "../ui/button";
import { DataTable, type TableColumn } from "../ui/data-table";
import { Link } from "../ui/link";
import { Moment } from "../ui/moment";
import { PageHeader, Panel, PanelPage } from "../ui/page";
import { EmptyState, ErrorState, Loading } from "../ui/states";
import { StateBadge } from "./state-badge";

function NoRequests(): ReactNode {
  const { name, needsApproval } = useDatabase();
  return (
    <EmptyState
      icon={GitPullRequest}
      title="No requests yet"
      action={<ButtonLink href={databasePath(name, "migrations")}>See what is pending</ButtonLink>}
    >
      {needsApproval
        ? `Migrations reach ${name} only through a request that an admin other than its author has approved.`
        : `${name} is not protected, so its migrations need no approval.`}
    </EmptyState>
  );
}

export function RequestsScreen(): ReactNode {
  const { name } = useDatabase();
  const { data, error, refetch } = useQuery({
    queryKey: ["migrations", "requests", name],
    queryFn: ({ signal }) =>
      fetchJson<{ requests: ListedRequest[] }>(databaseApi(name, "requests"), signal),
    refetchOnWindowFocus: true,
  });
  const ofData = useDataRequests();
  const columns: TableColumn<ListedRequest>[] = [
    {
      heading: "Request",
      wide: true,
      cell: ({ id, title }) => (
        <Link
          href={databasePath(name, `requests/${id}`)}
          className="block truncate font-medium text-sm hover:text-accent"
        >
          <span className="font-normal text-faint">#{id}</span> {title}
        </Link>
      ),
    },
    { heading: "State", cell: (request) => <StateBadge request={request} /> },
    {
      heading: "By",
      cell: ({ author, onBehalfOf }) =>
        onBehalfOf.length ? `${onBehalfOf.at(-1)} (${author})` : author,
    },
    { heading: "Opened", cell: ({ createdAt }) => <Moment at={createdAt} /> },
  ];

  function body(): ReactNode {
    if (error) return <ErrorState error={error} onRetry={refetch} />;
    if (ofData.error) return <ErrorState error={ofData.error} onRetry={ofData.refetch} />;
    if (!data || !ofData.data) return <Loading>Loading the requests…</Loading>;
    const dataRequests = ofData.data.requests;
    if (data.requests.length + dataRequests.length === 0) return <NoRequests />;
    return (
      <PanelPage label="Requests">
        {dataRequests.length > 0 && <DataRequestList requests={dataRequests} />}
        {data.requests.length > 0 && (
          <Panel title="Migrations">
            <DataTable
              label="Review requests"
              columns={columns}
              rows={data.requests}
              keyOf={({ id }) => String(id)}
            />
          </Panel>
        )}
      </PanelPage>
    );
  }

  return (
    <>
      <PageHeader title="Review requests" detail={name} />
      {body()}
    </>
  );
}
