import type { ScrapeTarget } from "../../../contracts/define-config";
import { isStudioError, StudioError } from "../../base/errors";
import { fetchFailure } from "../../base/fetch-failure";
import { readLimited } from "../../base/read-limited";
import { describeIssues } from "../../base/validation";
import { poolsOf } from "./otel/pools";
import { readScrapedResources } from "./otel/scraped";
import { PoolTotals } from "./otel/totals";
import { readPrometheusText } from "./prometheus-text";
import { reportSchema } from "./report-schema";
import { type Snapshot, snapshotsOf } from "./snapshots";

const TIMEOUT_MS = 2000;
/** More than a push, since an endpoint serves the application's other metrics too. */
const MAX_BYTES = 4 * 1024 * 1024;

async function download({ url, token }: ScrapeTarget): Promise<string> {
  const response = await fetch(url, {
    headers: {
      Accept: "application/json, text/plain",
      ...(token ? { Authorization: `Bearer ${token}` } : {}),
    },
    // A redirect could lead the studio to a host that nobody configured.
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error: unknown) => Promise.reject(new Error(fetchFailure(error))));
  const bytes = await readLimited(response.body, MAX_BYTES);
  if (!response.ok) throw new Error(`It answered with status ${response.status}.`);
  if (!bytes) throw new Error(`Its answer is over ${MAX_BYTES / 1024 / 1024} MB.`);
  return new TextDecoder().decode(bytes);
}

function parse(text: string): unknown {
  if (!text.trimStart().startsWith("{")) return readPrometheusText(text);
  try {
    return JSON.parse(text);
  } catch {
    throw new Error("Its answer is neither JSON nor Prometheus text.");
  }
}

function otelSnapshotsIn(text: string, endpoint: string, application?: string): Snapshot[] {
  const resources = readScrapedResources(text);
  return resources
    .flatMap((resource) => {
      // Only a collector's endpoint serves more than one process.
      const isNamed = resource.attributes.service_instance_id || resources.length > 1;
      return poolsOf(resource, isNamed ? undefined : endpoint);
    })
    .map((pool) => {
      const totals = new PoolTotals();
      totals.add(pool.points);
      return totals.snapshot({ ...pool, application: application ?? pool.application });
    });
}

function snapshotsIn(text: string, endpoint: string, application?: string): Snapshot[] {
  const { data: report, error } = reportSchema.safeParse(parse(text));
  if (!report) throw new Error(describeIssues(error));
  // With both kinds of metrics, one pool would be counted twice.
  const otel = report.gauges.length ? [] : otelSnapshotsIn(text, endpoint, application);
  if (otel.length > 0) return otel;
  const named = { ...report, application: application ?? report.application };
  return snapshotsOf(named, { application: "app", instance: endpoint });
}

export async function scrape(
  target: ScrapeTarget,
  receive: (snapshot: Snapshot) => void,
): Promise<void> {
  const { host, pathname } = new URL(target.url);
  try {
    for (const snapshot of snapshotsIn(
      await download(target),
      host + pathname,
      target.application,
    )) {
      snapshot.gauges.pool_max_connections ??= target.poolSize;
      receive(snapshot);
    }
  } catch (error) {
    throw new StudioError({
      code: "connection_refused",
      message: `The metrics at ${host}${pathname} cannot be read.`,
      why: isStudioError(error) ? `${error.message} ${error.body.why}` : (error as Error).message,
      fix: "Check that the application runs, and that the URL in scrape is its metrics endpoint.",
    });
  }
}
