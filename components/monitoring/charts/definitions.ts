import type { MonitoringCapabilities, ServerCounter } from "@/contracts/activity";
import type { Source, Values } from "@/contracts/monitoring";
import { formatBytes, formatCompact, formatLatency } from "@/lib/format";

export interface Series {
  label: string;
  color: string;
  /** Undefined where there is no reading, which the chart leaves as a gap. */
  read(values: Values): number | undefined;
  /** Left out of the chart until it is ever above zero. */
  optional?: boolean;
  /** The server counter behind the series. Without it, the series is left out. */
  counter?: ServerCounter;
}

export interface ChartDefinition {
  title: string;
  unit: string;
  source: Source;
  series: Series[];
  /** The series are parts of one whole, drawn against the source's `max`. */
  stacked?: boolean;
  /** The smallest value for the top of the axis. */
  floor: number;
  format(value: number): string;
}

const BLUE = "var(--chart-busy)";
const GREY = "var(--chart-idle)";
const AMBER = "var(--chart-waiting)";
const RED = "var(--danger-solid)";
const GREEN = "var(--ok)";
const SLATE = "var(--faint)";

const field = (label: string, color: string, name: string): Series => ({
  label,
  color,
  read: (values) => values[name],
});
const counted = (label: string, color: string, counter: ServerCounter): Series => ({
  ...field(label, color, counter),
  counter,
});
export const COUNT = {
  floor: 2,
  format: (value: number): string =>
    value > 0 && value < 1 ? String(Number(value.toFixed(2))) : formatCompact(value),
};
const TIME = { floor: 2, format: formatLatency };

function poolChart(title: string, source: Source): ChartDefinition {
  const series = [
    field("Busy", BLUE, "busy"),
    field("Idle", GREY, "idle"),
    field("Waiting", AMBER, "waiting"),
  ];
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

function meanTime(
  label: string,
  color: string,
  seconds: ServerCounter,
  counter: ServerCounter,
): Series {
  const read = ({ [seconds]: spent, [counter]: count }: Values): number | undefined =>
    count && spent !== undefined ? (1000 * spent) / count : undefined;
  return { label, color, counter, read };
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
  errors: rateChart("Errors", "application", [
    field("Failed", RED, "errors"),
    field("Timed out", AMBER, "timeouts"),
  ]),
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
      { ...field("Hidden", SLATE, "hidden"), optional: true },
    ],
  },
  transactions: rateChart("Transactions", "server", [
    counted("Commits", BLUE, "commits"),
    counted("Rollbacks", AMBER, "rollbacks"),
    counted("Deadlocks", RED, "deadlocks"),
  ]),
  operations: rateChart("Operations", "server", [
    counted("Finds", BLUE, "finds"),
    counted("Selects", BLUE, "selects"),
    counted("Inserts", GREEN, "inserts"),
    counted("Updates", AMBER, "updates"),
    counted("Deletes", RED, "deletes"),
    counted("Other", SLATE, "commands"),
  ]),
  commandLatency: {
    title: "Command latency",
    unit: "mean, on the server",
    source: "server",
    series: [
      meanTime("Reads", BLUE, "readSeconds", "reads"),
      meanTime("Writes", AMBER, "writeSeconds", "writes"),
    ],
    ...TIME,
  },
  response: {
    title: "Response time",
    unit: "of the studio's ping",
    source: "server",
    series: [field("Ping", BLUE, "latencyMs")],
    ...TIME,
  },
  cache: {
    title: "Cache hits",
    unit: "of block reads",
    source: "server",
    series: [{ label: "Hits", color: BLUE, read: hitRate, counter: "cacheHits" }],
    floor: 100,
    format: (value) => `${Number(value.toFixed(1))}%`,
  },
  tempFiles: {
    ...rateChart("Temp files", "server", [counted("Written", BLUE, "tempBytes")]),
    floor: 1e6,
    format: (value) => formatBytes(Math.round(value)).replace(".0 ", " "),
  },
  replicationLag: {
    title: "Replication lag",
    unit: "",
    source: "server",
    series: [
      {
        label: "Behind",
        color: BLUE,
        read: ({ replicationLagSeconds: seconds }) => seconds && seconds * 1000,
      },
    ],
    ...TIME,
  },
  studioPool: { ...poolChart("Studio pool", "studio"), unit: "at each second's peak" },
} satisfies Record<string, ChartDefinition>;

/** An engine that lists only operations has no charts by transaction state or by role. */
export const CONNECTION_CHARTS: Record<MonitoringCapabilities["lists"], ChartDefinition> = {
  session: CHARTS.serverConnections,
  operation: {
    ...CHARTS.serverConnections,
    series: [
      field("Active", BLUE, "active"),
      field("Idle", GREY, "idle"),
      { ...field("State unknown", SLATE, "hidden"), optional: true },
    ],
  },
};

/** The charts of the server's totals, with only the series that it can fill. */
export function counterCharts(counters: ServerCounter[]): ChartDefinition[] {
  return [
    CHARTS.operations,
    CHARTS.commandLatency,
    CHARTS.transactions,
    CHARTS.cache,
    CHARTS.tempFiles,
  ]
    .map((chart) => ({
      ...chart,
      series: chart.series.filter(({ counter }) => counter && counters.includes(counter)),
    }))
    .filter(({ series }) => series.length > 0);
}
