import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Unavailable } from "@/contracts/activity";
import type { TopStatements as Report } from "@/contracts/monitoring";
import { formatCount, formatLatency } from "@/lib/format";
import { databaseApi } from "@/lib/paths";
import { RANGES, type Range } from "@/lib/time-ranges";
import { errorBodyOf, fetchJson } from "../../client/api";
import { useDatabase } from "../../shell/studio-context";
import { StatementLink } from "../../statements/statement-link";
import { CopyBlock } from "../../ui/copy-block";
import { DataTable, type TableColumn } from "../../ui/data-table";
import { Checkbox } from "../../ui/fields";
import { Panel } from "../../ui/page";
import { ErrorNotice, Loading } from "../../ui/states";
import { clockTime } from "../charts/axes";
import { QueryText } from "../query-text";

const REFRESH_MS = 5000;

const COLUMNS: TableColumn<Report["statements"][number]>[] = [
  { heading: "Statement", wide: true, cell: ({ query }) => <QueryText query={query} /> },
  {
    heading: "Share of time",
    cell: ({ share }) => (
      <span className="flex items-center gap-2 tabular-nums">
        <span aria-hidden className="flex h-1.5 w-16 overflow-hidden rounded-full bg-subtle">
          <span style={{ width: `${100 * share}%`, background: "var(--chart-busy)" }} />
        </span>
        <span className="w-8 text-right">{Math.round(100 * share)}%</span>
      </span>
    ),
  },
  { heading: "Calls", numeric: true, cell: ({ calls }) => formatCount(calls) },
  { heading: "Total", numeric: true, cell: ({ totalMs }) => formatLatency(totalMs) },
  {
    heading: "Mean",
    numeric: true,
    cell: ({ totalMs, calls }) => formatLatency(totalMs / (calls || 1)),
  },
  { heading: "Rows", numeric: true, cell: ({ rows }) => formatCount(rows) },
  { heading: "Details", cell: ({ id }) => <StatementLink id={id} /> },
];

function HowToEnable({ why, fix }: Unavailable): ReactNode {
  const isSql = useDatabase().capabilities.language === "sql";
  return (
    <div className="flex flex-col gap-2 p-4">
      <p>
        {why} {fix && <span className="text-muted">An administrator can change that with:</span>}
      </p>
      {fix && <CopyBlock text={fix} isSql={isSql} />}
    </div>
  );
}

function windowOf({ since }: Report, range: Range): string {
  if (since === null) return "Since the server last reset them";
  const { spanMs, label } = RANGES[range];
  return since > Date.now() - spanMs
    ? `Since ${clockTime(since)}, when the studio began to watch`
    : `The last ${label}`;
}

export function TopStatements({ database, range }: { database: string; range: Range }): ReactNode {
  const [allTime, setAllTime] = useState(false);
  const { data, error } = useQuery({
    queryKey: ["statements", database, allTime || range],
    queryFn: ({ signal }) =>
      fetchJson<Report>(
        databaseApi(database, `statements?range=${allTime ? "all" : range}`),
        signal,
      ),
    refetchInterval: REFRESH_MS,
    placeholderData: keepPreviousData,
  });
  const available = data && !data.unavailable;
  const needed = data?.unavailable ?? data?.limited;
  const toggle = (
    <Checkbox checked={allTime} onChange={(event) => setAllTime(event.target.checked)}>
      All that the server has
    </Checkbox>
  );
  return (
    <Panel
      title="Top statements"
      detail={available && windowOf(data, range)}
      action={available && toggle}
    >
      {error && <ErrorNotice error={errorBodyOf(error)} className="m-4" />}
      {!data && !error && <Loading>Reading the server's statistics…</Loading>}
      {needed && <HowToEnable {...needed} />}
      {available && (
        <DataTable
          label="Top statements"
          columns={COLUMNS}
          rows={data.statements}
          keyOf={({ id }) => id}
          empty="No statement has finished in this window."
        />
      )}
    </Panel>
  );
}
