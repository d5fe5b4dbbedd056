import { CircleAlert, CircleCheck, CircleHelp, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import type { ReplicaStatus } from "@/contracts/read-replicas";
import { formatDuration } from "@/lib/format";
import { Badge } from "../../ui/badge";
import { CopyBlock } from "../../ui/copy-block";
import { DataTable, type TableColumn } from "../../ui/data-table";
import { Panel } from "../../ui/page";
import { Chart } from "../charts/chart";
import type { ChartDefinition } from "../charts/definitions";
import type { Timeline } from "../charts/time-plot";

const LOOKS = {
  fresh: { label: "Fresh", tone: "ok", icon: CircleCheck },
  behind: { label: "Behind", tone: "warn", icon: TriangleAlert },
  "cut-off": { label: "Cut off", tone: "danger", icon: CircleAlert },
  unreachable: { label: "Unreachable", tone: "danger", icon: CircleAlert },
  "not-a-replica": { label: "Not a replica", tone: "danger", icon: CircleAlert },
  unknown: { label: "Unknown", tone: "neutral", icon: CircleHelp },
} as const;

const COLUMNS: TableColumn<ReplicaStatus>[] = [
  { heading: "Replica", cell: ({ address }) => <span className="font-medium">{address}</span> },
  {
    heading: "State",
    cell: ({ state }) => (
      <Badge tone={LOOKS[state].tone} icon={LOOKS[state].icon}>
        {LOOKS[state].label}
      </Badge>
    ),
  },
  {
    heading: "Lag",
    numeric: true,
    cell: ({ lagMs }) => (lagMs === null ? "–" : formatDuration(lagMs)),
  },
  {
    heading: "Reads",
    wide: true,
    cell: ({ why, fix }) => (
      <div className="flex flex-col gap-1.5 whitespace-normal text-muted">
        {why ? `None. ${why}` : "Exports, exact counts and read-only queries"}
        {fix && <CopyBlock text={fix} isSql />}
      </div>
    ),
  },
];

export function lagChart(address: string): ChartDefinition {
  return {
    title: `Lag of ${address}`,
    unit: "",
    source: "replicas",
    series: [{ label: "Behind", color: "var(--chart-busy)", read: (values) => values[address] }],
    floor: 1000,
    format: formatDuration,
  };
}

export function ReplicasPanel({
  replicas,
  timeline,
}: {
  replicas: ReplicaStatus[];
  timeline: Timeline;
}): ReactNode {
  return (
    <Panel title="Read replicas" detail="Measured against the primary's position">
      <div className="grid grid-cols-[repeat(auto-fit,minmax(20rem,1fr))] gap-x-6 gap-y-4 border-b p-4">
        {replicas.map(({ address }) => (
          <Chart key={address} chart={lagChart(address)} timeline={timeline} size="small" />
        ))}
      </div>
      <DataTable
        label="Read replicas"
        columns={COLUMNS}
        rows={replicas}
        keyOf={({ address }) => address}
        empty="No replica is configured."
      />
    </Panel>
  );
}
