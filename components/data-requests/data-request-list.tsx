import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { DataRequestSummary } from "@/contracts/data-requests";
import { databaseApi, databasePath } from "@/lib/paths";
import { fetchJson } from "../client/api";
import { useDatabase, useNouns } from "../shell/studio-context";
import { DataTable, type TableColumn } from "../ui/data-table";
import { Link } from "../ui/link";
import { Moment } from "../ui/moment";
import { Panel } from "../ui/page";
import { DataStateBadge, describeTally } from "./data-state-badge";

export function useDataRequests(): UseQueryResult<{ requests: DataRequestSummary[] }> {
  const { name } = useDatabase();
  return useQuery({
    queryKey: ["data-requests", name],
    queryFn: ({ signal }) => fetchJson(databaseApi(name, "data-requests"), signal),
    refetchOnWindowFocus: true,
    gcTime: 0,
  });
}

export function DataRequestList({ requests }: { requests: DataRequestSummary[] }): ReactNode {
  const { row } = useNouns();
  const columns: TableColumn<DataRequestSummary>[] = [
    {
      heading: "Request",
      wide: true,
      cell: ({ database, id, title }) => (
        <Link
          href={databasePath(database, `data-requests/${id}`)}
          className="block truncate font-medium text-sm hover:text-accent"
        >
          <span className="font-normal text-faint">#{id}</span> {title}
        </Link>
      ),
    },
    { heading: "Changes", numeric: true, cell: (request) => describeTally(request, row) },
    { heading: "State", cell: ({ state }) => <DataStateBadge state={state} /> },
    { heading: "By", cell: ({ author }) => author },
    { heading: "Opened", cell: ({ createdAt }) => <Moment at={createdAt} /> },
  ];
  return (
    <Panel title="Changes to data">
      <DataTable
        label="Data requests"
        columns={columns}
        rows={requests}
        keyOf={({ id }) => String(id)}
      />
    </Panel>
  );
}
