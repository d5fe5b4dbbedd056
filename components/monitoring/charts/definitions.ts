import { formatBytes, formatCompact, formatLatency } from "@/lib/format";
import type { Source, Values } from "@/server/types";

export interface Series {
  label: string;
  color: string;
  /** Undefined where there is no reading, which the chart leaves as a gap. */
  read(values: Values): number | undefined;
  /** Left out of the chart until it is ever above zero. */
  optional?: boolean;
}

export interface ChartDefinition {
  title: string;
  unit: string;
  source: Source;
  series: Series[];
  /** The series are parts of one whole, drawn against the source's `max`. */
  stacked?: boolean;
  /** The least that the axis shows. */
  floor: number;
  format(value: number): string;
}

const BLUE = "var(--chart-busy)";
const GREY = "var(--chart-idle)";
const AMBER = "var(--chart-waiting)";
const RED = "var(--danger-solid)";
const SLATE = "var(--faint)";

const field = (label: string, color: string, name: string): Series => ({
  label,
  color,
  read: (values) => values[name],
});
const COUNT = {
  floor: 2,
  format: (value: number): string => (value > 0 && value < 1 ? String(Number(value.toFixed(2))) : formatCompact(value)),
};
const TIME = { floor: 2, format: formatLatency };

function poolChart(title: string, source: Source): ChartDefinition {
  const series = [field("Busy", BLUE, "busy"), field("Idle", GREY, "idle"), field("Waiting", AMBER, "waiting")];
  return { title, unit: "connections", source, series, stacked: true, ...COUNT, floor: 6 };
}

function latencyChart(title: string, name: string): ChartDefinition {
  const series = [
    field("p50", SLATE, `${name}P50`),
    field("p95", BLUE, `${name}P95`),
    field("p99", AMBER, `${name}P99`),
  ];
  return { title, unit: "", source: "application", series, ...TIME };
}

function rateChart(title: string, source: Source, series: Series[]): ChartDefinition {
  return { title, unit: "per second", source, series, ...COUNT };
}

function hitRate({ cacheHits, diskReads }: Values): number | undefined {
  const all = (cacheHits ?? 0) + (diskReads ?? 0);
  return all ? (100 * (cacheHits ?? 0)) / all : undefined;
}

export const CHARTS = {
  applicationPool: poolChart("Application pool", "application"),
  wait: latencyChart("Wait for a connection", "wait"),
  latency: latencyChart("Query latency", "query"),
  throughput: rateChart("Throughput", "application", [field("Queries", BLUE, "queries")]),
  errors: rateChart("Errors", "application", [field("Failed", RED, "errors"), field("Timed out", AMBER, "timeouts")]),
  poolerPool: poolChart("Pooler connections", "pooler"),
  poolerWait: {
    title: "Longest wait at the pooler",
    unit: "",
    source: "pooler",
    series: [field("Wait", AMBER, "longestWaitMs")],
    ...TIME,
  },
  serverConnections: {
    ...poolChart("Server connections", "server"),
    unit: "to all its databases",
    series: [
      field("Active", BLUE, "active"),
      field("In transaction", AMBER, "idleInTransaction"),
      field("Idle", GREY, "idle"),
      { ...field("Other roles", SLATE, "hidden"), optional: true },
    ],
  },
  transactions: rateChart("Transactions", "server", [
    field("Commits", BLUE, "commits"),
    field("Rollbacks", AMBER, "rollbacks"),
    field("Deadlocks", RED, "deadlocks"),
  ]),
  cache: {
    title: "Cache hits",
    unit: "of block reads",
    source: "server",
    series: [{ label: "Hits", color: BLUE, read: hitRate }],
    floor: 100,
    format: (value) => `${Number(value.toFixed(1))}%`,
  },
  tempFiles: {
    ...rateChart("Temp files", "server", [field("Written", BLUE, "tempBytes")]),
    floor: 1e6,
    format: (value) => formatBytes(Math.round(value)).replace(".0 ", " "),
  },
  replicationLag: {
    title: "Replication lag",
    unit: "",
    source: "server",
    series: [{ label: "Behind", color: BLUE, read: ({ replicationLagSeconds: seconds }) => seconds && seconds * 1000 }],
    ...TIME,
  },
  studioPool: { ...poolChart("Studio pool", "studio"), unit: "at each second's peak" },
} satisfies Record<string, ChartDefinition>;
