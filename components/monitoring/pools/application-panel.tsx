import type { ReactNode } from "react";
import type { InstanceState, MonitorState, PoolLevel } from "@/contracts/monitoring";
import type { HeldConnection } from "@/instrument/report";
import { formatCompact, formatDuration, formatLatency, plural } from "@/lib/format";
import { Badge } from "../../ui/badge";
import { DataTable, type TableColumn } from "../../ui/data-table";
import { Select } from "../../ui/fields";
import { Panel } from "../../ui/page";
import { ErrorNotice } from "../../ui/states";
import { Chart } from "../charts/chart";
import { CHARTS } from "../charts/definitions";
import type { Timeline } from "../charts/time-plot";
import { QueryText } from "../query-text";
import { InstrumentGuide } from "./instrument-guide";
import { UsageBar, Waiting } from "./usage-bar";

type Held = HeldConnection & { key: string; instance: string };

function recent(
  heading: string,
  name: string,
  format: (value: number) => string,
): TableColumn<InstanceState> {
  return {
    heading,
    numeric: true,
    cell: ({ recent: { [name]: value } }) => (value === undefined ? "–" : format(value)),
  };
}

function level(pool: InstanceState, name: PoolLevel, shown: ReactNode): ReactNode {
  if (pool.silentSeconds !== null) return "–";
  if (!pool.unknown?.includes(name)) return shown;
  return (
    <span className="text-muted" title="Its driver or its metrics do not tell this.">
      Unknown
    </span>
  );
}

const INSTANCE_COLUMNS: TableColumn<InstanceState>[] = [
  {
    heading: "Instance",
    wide: true,
    cell: ({ application, instance, via, silentSeconds }) => (
      <span className="flex items-center gap-2">
        <span className="truncate">
          <span className="font-medium">{application}</span>{" "}
          <span className="text-muted">{instance}</span>
        </span>
        {via === "scrape" && <Badge>Scraped</Badge>}
        {silentSeconds !== null && (
          <Badge tone="warn">Silent for {formatDuration(silentSeconds * 1000)}</Badge>
        )}
      </span>
    ),
  },
  { heading: "Busy", cell: (pool) => level(pool, "busy", <UsageBar {...pool} />) },
  { heading: "Idle", numeric: true, cell: (pool) => level(pool, "idle", pool.idle) },
  {
    heading: "Waiting",
    numeric: true,
    cell: (pool) => level(pool, "waiting", <Waiting count={pool.waiting} />),
  },
  recent("Queries/s", "queries", formatCompact),
  recent("Wait p95", "waitP95", formatLatency),
  recent("Query p95", "queryP95", formatLatency),
];

function activityOf({ idleMs, inTransaction }: Held): string {
  if (idleMs === 0) return "Running a query";
  return inTransaction ? "Idle in transaction" : "Nothing";
}

const HELD_COLUMNS: TableColumn<Held>[] = [
  { heading: "Held too long", cell: ({ instance }) => instance },
  { heading: "For", numeric: true, cell: ({ heldMs }) => formatDuration(heldMs) },
  { heading: "Doing", cell: activityOf },
  {
    heading: "Last statement",
    wide: true,
    cell: ({ lastShape, stack }) => <QueryText query={lastShape ?? "(none)"} more={stack} />,
  },
];

const MAX_HELD_SHOWN = 8;

interface Props {
  state: MonitorState;
  timeline: Timeline;
  instance: string | null;
  onInstance(instance: string | null): void;
}

export function ApplicationPanel({
  state: { instances, scrapeErrors, reportWarnings = [] },
  timeline,
  instance,
  onInstance,
}: Props): ReactNode {
  const failures = [...scrapeErrors, ...reportWarnings]
    .slice(0, 3)
    .map((error) => (
      <ErrorNotice key={error.message} error={error} tone="warn" className="mx-4 mt-4" />
    ));
  if (
    instances.length === 0 &&
    !instance &&
    !timeline.points.some(({ application }) => application)
  ) {
    return (
      <Panel title="Application" detail="No application reports its pool yet. It takes one line.">
        {failures}
        <InstrumentGuide database={timeline.group} />
      </Panel>
    );
  }
  const live = instances.filter(({ silentSeconds }) => silentSeconds === null);
  const held = live
    .flatMap((owner) =>
      (owner.held ?? []).map((one, index) => ({
        ...one,
        key: `${owner.id} ${one.pid ?? index}`,
        instance: owner.instance,
      })),
    )
    .sort((a, b) => b.heldMs - a.heldMs);
  const chooser = (
    <Select
      aria-label="Instance"
      value={instance ?? ""}
      onChange={(event) => onInstance(event.target.value || null)}
      className="w-48"
    >
      <option value="">All instances</option>
      {instance && !instances.some(({ id }) => id === instance) && (
        <option value={instance}>An instance that is gone</option>
      )}
      {instances.map((one) => (
        <option key={one.id} value={one.id}>
          {one.application} {one.instance}
        </option>
      ))}
    </Select>
  );
  return (
    <Panel
      title="Application"
      detail={`${plural(live.length, "instance")} reporting`}
      action={chooser}
    >
      {failures}
      <div className="grid gap-x-6 gap-y-4 p-4 md:grid-cols-2">
        <Chart
          chart={CHARTS.applicationPool}
          timeline={timeline}
          size="large"
          className="col-span-full"
        />
        {[CHARTS.wait, CHARTS.latency, CHARTS.throughput, CHARTS.errors].map((chart) => (
          <Chart key={chart.title} chart={chart} timeline={timeline} size="small" />
        ))}
      </div>
      <div className="divide-y border-t">
        <DataTable
          label="Instances"
          columns={INSTANCE_COLUMNS}
          rows={instances}
          keyOf={({ id }) => id}
          empty="No instance has reported for ten minutes."
        />
        {held.length > 0 && (
          <DataTable
            label="Connections held too long"
            columns={HELD_COLUMNS}
            rows={held.slice(0, MAX_HELD_SHOWN)}
            keyOf={({ key }) => key}
          />
        )}
      </div>
    </Panel>
  );
}
