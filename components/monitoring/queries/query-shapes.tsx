import { useQuery } from "@tanstack/react-query";
import { Repeat } from "lucide-react";
import type { ReactNode } from "react";
import type { QueryShape } from "@/contracts/monitoring";
import { formatCount, formatLatency, plural } from "@/lib/format";
import { databaseApi } from "@/lib/paths";
import { errorBodyOf, fetchJson } from "../../client/api";
import { Badge } from "../../ui/badge";
import { DataTable, type TableColumn } from "../../ui/data-table";
import { Panel } from "../../ui/page";
import { ErrorNotice, Loading } from "../../ui/states";
import { InstrumentGuide } from "../pools/instrument-guide";
import { QueryText } from "../query-text";

const REFRESH_MS = 3000;

const time = (
  heading: string,
  field: keyof QueryShape & `${string}Ms`,
): TableColumn<QueryShape> => ({
  heading,
  numeric: true,
  cell: (shape) => formatLatency(shape[field]),
});

const COLUMNS: TableColumn<QueryShape>[] = [
  {
    heading: "Query",
    wide: true,
    cell: ({ shape, repeats, longestRepeat }) => (
      <div className="flex items-start gap-2">
        {repeats > 0 && (
          <Badge
            tone="warn"
            icon={Repeat}
            className="mt-0.5 shrink-0"
            title={`Seen ${plural(repeats, "time")}. One query with a join or a list would do.`}
          >
            N+1, {formatCount(longestRepeat)} in a row
          </Badge>
        )}
        <QueryText query={shape} />
      </div>
    ),
  },
  {
    heading: "Application",
    cell: ({ application }) => <span className="block max-w-32 truncate">{application}</span>,
  },
  { heading: "Calls", numeric: true, cell: ({ calls }) => formatCount(calls) },
  {
    heading: "Errors",
    numeric: true,
    cell: ({ errors }) => (
      <span className={errors ? "font-medium text-danger" : undefined}>{formatCount(errors)}</span>
    ),
  },
  time("Total", "totalMs"),
  time("p50", "p50Ms"),
  time("p95", "p95Ms"),
  time("p99", "p99Ms"),
];

export function QueryShapes({ database }: { database: string }): ReactNode {
  const { data, error } = useQuery({
    queryKey: ["shapes", database],
    queryFn: ({ signal }) =>
      fetchJson<{ shapes: QueryShape[] }>(databaseApi(database, "shapes"), signal),
    refetchInterval: REFRESH_MS,
  });
  const none = data?.shapes.length === 0;
  return (
    <Panel
      title="Application queries"
      detail={
        none
          ? "No application reports its queries yet."
          : "As the applications time them, since each instance started"
      }
    >
      {error && <ErrorNotice error={errorBodyOf(error)} className="m-4" />}
      {!data && !error && <Loading>Reading the applications' queries…</Loading>}
      {none && <InstrumentGuide database={database} />}
      {data && !none && (
        <DataTable
          label="Application queries"
          columns={COLUMNS}
          rows={data.shapes}
          keyOf={(row) => `${row.application} ${row.shape ?? data.shapes.indexOf(row)}`}
        />
      )}
    </Panel>
  );
}
