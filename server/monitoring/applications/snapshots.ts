import type { ErrorBody } from "../../../contracts/errors";
import type { HistogramValue } from "../../../instrument/histogram";
import {
  COUNTERS,
  type CounterName,
  GAUGES,
  type GaugeName,
  HISTOGRAMS,
  type HistogramName,
  type Labels,
} from "../../../instrument/report";
import { StudioError } from "../../base/errors";
import type { ReceivedReport } from "./report-schema";

/** One pool at one moment, under our names. */
export interface Snapshot extends Omit<ReceivedReport, "counters" | "gauges" | "histograms"> {
  application: string;
  instance: string;
  labels: Labels;
  /** Whether it was made from OpenTelemetry's metrics. */
  isOtel?: boolean;
  /** What is doubtful about it. */
  notes?: ErrorBody[];
  counters: Partial<Record<CounterName, number>>;
  gauges: Partial<Record<GaugeName, number>>;
  histograms: Partial<Record<HistogramName, HistogramValue>>;
}

/** Prisma 4 to 6. */
const OTHER_NAMES = new Map<string, CounterName | GaugeName | HistogramName | "open">([
  ["prisma_datasource_queries_total", "query_total_queries"],
  ["prisma_client_queries_total", "query_total_operations"],
  ["prisma_pool_connections_open", "open"],
  ["prisma_pool_connections_busy", "pool_active_connections"],
  ["prisma_pool_connections_idle", "pool_idle_connections"],
  ["prisma_client_queries_wait", "pool_wait_count"],
  ["prisma_client_queries_wait_histogram_ms", "pool_wait_duration_ms"],
  ["prisma_datasource_queries_duration_histogram_ms", "query_total_elapsed_time_ms"],
  ["prisma_client_queries_duration_histogram_ms", "query_operation_total_elapsed_time_ms"],
]);

const KNOWN = { counters: COUNTERS, gauges: { ...GAUGES, open: "" }, histograms: HISTOGRAMS };
const KINDS = ["counters", "gauges", "histograms"] as const;

/** Undefined for a metric that is not about a pool. */
export function kindOf(key: string): (typeof KINDS)[number] | undefined {
  return KINDS.find((kind) => Object.hasOwn(KNOWN[kind], OTHER_NAMES.get(key) ?? key));
}

/** Before its pool has filled, Prisma calls idle the connections that it has not yet opened. */
function settleIdle({
  open,
  ...gauges
}: Snapshot["gauges"] & { open?: number }): Snapshot["gauges"] {
  if (open === undefined) return gauges;
  const unused = Math.max(0, open - (gauges.pool_active_connections ?? 0));
  return {
    ...gauges,
    pool_idle_connections: Math.min(unused, gauges.pool_idle_connections ?? unused),
  };
}

/** Without these a pool looks idle, however full it is. */
const NEEDED_GAUGES: { name: GaugeName; otelName: string }[] = [
  { name: "pool_active_connections", otelName: "db.client.connection.count" },
  { name: "pool_wait_count", otelName: "db.client.connection.pending_requests" },
];

function missingGaugeWarnings({ application, instance, gauges, isOtel }: Snapshot): ErrorBody[] {
  const missing = NEEDED_GAUGES.filter(({ name }) => gauges[name] === undefined).map(
    ({ name, otelName }) => (isOtel ? otelName : name),
  );
  if (missing.length === 0) return [];
  return [
    {
      code: "invalid_input",
      message: `${application} (${instance}) does not report ${missing.join(" or ")}.`,
      why: "What is missing is shown as unknown, so a full pool could go unnoticed.",
      fix: "Report it as a gauge of that name, with the same labels as the pool's other metrics.",
    },
  ];
}

function copyWarnings({ application, copies = 1 }: Snapshot): ErrorBody[] {
  if (copies < 2) return [];
  return [
    {
      code: "invalid_input",
      message: `The database client of ${application} is not a singleton.`,
      why: "One process has made it more than once, as Next.js does on each reload. Each copy has a pool of its own, and is listed below.",
      fix: 'Keep one client on globalThis. If you mean to have several, give each its own "instance".',
    },
  ];
}

export function warningsAbout(snapshot: Snapshot): ErrorBody[] {
  return [...copyWarnings(snapshot), ...(snapshot.notes ?? []), ...missingGaugeWarnings(snapshot)];
}

/** One snapshot for each set of labels, since one endpoint may serve several pools. */
export function snapshotsOf(
  report: ReceivedReport,
  fallback: { application: string; instance: string },
): Snapshot[] {
  const pools = new Map<string, Pick<Snapshot, "labels" | (typeof KINDS)[number]>>();
  for (const kind of KINDS) {
    for (const { key, labels, value } of report[kind].filter(
      (metric) => kindOf(metric.key) === kind,
    )) {
      const pairs = Object.entries(labels)
        .map((pair) => pair.join("="))
        .sort()
        .join(",");
      const pool = pools.get(pairs) ?? { labels, counters: {}, gauges: {}, histograms: {} };
      pools.set(pairs, pool);
      Object.assign(pool[kind], { [OTHER_NAMES.get(key) ?? key]: value });
    }
  }
  if (pools.size === 0) {
    throw new StudioError({
      code: "invalid_input",
      message: "There are no pool metrics in it.",
      why: "None of its names is one that the studio reads, such as pool_active_connections, db_client_connection_count or prisma_pool_connections_busy.",
      fix: "Send what sluice-studio/instrument gives, or the metrics of OpenTelemetry or of Prisma 4 to 6.",
    });
  }
  const {
    application = fallback.application,
    instance = fallback.instance,
    startedAt,
    uptimeMs,
  } = report;
  return [...pools].map(([pairs, pool]) => ({
    ...(pools.size === 1 ? report : { startedAt, uptimeMs, shapes: [] }),
    ...pool,
    gauges: settleIdle(pool.gauges),
    application,
    instance: pools.size === 1 ? instance : `${instance} {${pairs}}`,
  }));
}
