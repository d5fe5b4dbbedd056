import type { ReactNode } from "react";
import type { PoolerPool } from "@/contracts/activity";
import type { MonitorState } from "@/contracts/monitoring";
import { formatLatency } from "@/lib/format";
import { Badge } from "../../ui/badge";
import { DataTable, type TableColumn } from "../../ui/data-table";
import { Panel } from "../../ui/page";
import { ErrorNotice, Notice } from "../../ui/states";
import { Chart } from "../charts/chart";
import { CHARTS } from "../charts/definitions";
import type { Timeline } from "../charts/time-plot";
import { UsageBar, Waiting } from "./usage-bar";

const COLUMNS: TableColumn<PoolerPool>[] = [
  {
    heading: "Pool",
    wide: true,
    cell: ({ database, user, ours }) => (
      <span className="flex items-center gap-2">
        <span className="truncate">
          <span className="font-medium">{database}</span> <span className="text-muted">{user}</span>
        </span>
        {!ours && <Badge>Another database</Badge>}
      </span>
    ),
  },
  { heading: "Mode", cell: ({ mode }) => mode },
  { heading: "Busy", cell: (pool) => <UsageBar {...pool} /> },
  { heading: "Clients", numeric: true, cell: ({ clients }) => clients },
  { heading: "Waiting", numeric: true, cell: ({ waiting }) => <Waiting count={waiting} /> },
  {
    heading: "Longest wait",
    numeric: true,
    cell: ({ longestWaitMs }) => formatLatency(longestWaitMs),
  },
];

export function PoolerPanel({
  pooler,
  timeline,
}: {
  pooler: NonNullable<MonitorState["pooler"]>;
  timeline: Timeline;
}): ReactNode {
  return (
    <Panel title="Pooler" detail="From its admin console">
      {pooler.error && <ErrorNotice error={pooler.error} className="mx-4 mt-4" />}
      {!pooler.error && pooler.pools.length > 0 && !pooler.pools.some(({ ours }) => ours) && (
        <Notice
          tone="warn"
          title="None of the pooler's pools serves this database."
          className="mx-4 mt-4"
        >
          The charts show 0 until a client connects to it through this pooler. Check that poolerUrl
          is the right one.
        </Notice>
      )}
      <div className="grid gap-x-6 gap-y-4 border-b p-4 md:grid-cols-2">
        <Chart chart={CHARTS.poolerPool} timeline={timeline} size="small" />
        <Chart chart={CHARTS.poolerWait} timeline={timeline} size="small" />
      </div>
      <DataTable
        label="Pools"
        columns={COLUMNS}
        rows={pooler.pools}
        keyOf={({ database, user }) => `${database} ${user}`}
        empty="No pools to show."
      />
    </Panel>
  );
}
