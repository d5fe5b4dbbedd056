import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { CircleCheck, CircleHelp } from "lucide-react";
import type { ReactNode } from "react";
import type { IncidentList, IncidentSummary } from "@/contracts/incidents";
import { incidentLength } from "@/lib/incidents";
import { databaseApi, incidentPath } from "@/lib/paths";
import { errorBodyOf, fetchJson } from "../../client/api";
import { Badge } from "../../ui/badge";
import { DataTable, type TableColumn } from "../../ui/data-table";
import { Link } from "../../ui/link";
import { Moment } from "../../ui/moment";
import { Panel } from "../../ui/page";
import { ErrorNotice, Loading } from "../../ui/states";
import { SEVERITY_LOOKS } from "../condition";

const REFRESH_MS = 2000;

export function useIncidents(database: string): UseQueryResult<IncidentList> {
  return useQuery({
    queryKey: ["incidents", database],
    queryFn: ({ signal }) => fetchJson<IncidentList>(databaseApi(database, "incidents"), signal),
    refetchInterval: REFRESH_MS,
  });
}

export function IncidentState({ incident }: { incident: IncidentSummary }): ReactNode {
  if (incident.endedAt === null)
    return <Badge {...SEVERITY_LOOKS[incident.severity]}>Ongoing</Badge>;
  return incident.interrupted ? (
    <Badge tone="neutral" icon={CircleHelp}>
      End unknown
    </Badge>
  ) : (
    <Badge tone="neutral" icon={CircleCheck}>
      Over
    </Badge>
  );
}

const columnsOf = (database: string): TableColumn<IncidentSummary>[] => [
  { heading: "State", cell: (incident) => <IncidentState incident={incident} /> },
  {
    heading: "Incident",
    wide: true,
    cell: ({ id, title, summary }) => (
      <div className="wrap-anywhere py-1">
        <Link
          href={incidentPath(database, id)}
          className="font-medium text-accent text-sm hover:underline"
        >
          {title}
        </Link>
        <p className="text-muted">{summary}</p>
      </div>
    ),
  },
  {
    heading: "Began",
    cell: ({ startedAt }) => <Moment at={new Date(startedAt).toISOString()} exact />,
  },
  { heading: "Lasted", numeric: true, cell: incidentLength },
];

export function IncidentsPanel({ database }: { database: string }): ReactNode {
  const { data, error } = useIncidents(database);
  return (
    <Panel
      title="Incidents"
      detail="Each diagnosis and outage of the last 30 days, with its evidence"
    >
      {error && <ErrorNotice error={errorBodyOf(error)} className="m-4" />}
      {data?.problem && (
        <ErrorNotice error={data.problem} tone="warn" className="m-4">
          <p>
            Until that is mended, the list may be incomplete, and new records are lost at a restart.
          </p>
        </ErrorNotice>
      )}
      {!data && !error && <Loading>Reading the incidents…</Loading>}
      {data && (
        <DataTable
          label="Incidents"
          columns={columnsOf(database)}
          rows={data.incidents}
          keyOf={({ id }) => id}
          empty="No incident has been recorded."
        />
      )}
    </Panel>
  );
}
