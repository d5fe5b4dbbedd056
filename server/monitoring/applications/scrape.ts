import type { ScrapeTarget } from "../../../contracts/define-config";
import { isStudioError, StudioError } from "../../base/errors";
import { fetchFailure } from "../../base/fetch-failure";
import { readLimited } from "../../base/read-limited";
import { describeIssues } from "../../base/validation";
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

export async function scrape(
  target: ScrapeTarget,
  receive: (snapshot: Snapshot) => void,
): Promise<void> {
  const { host, pathname } = new URL(target.url);
  try {
    const report = reportSchema.safeParse(parse(await download(target)));
    if (!report.success) throw new Error(describeIssues(report.error));
    const named = { ...report.data, application: target.application ?? report.data.application };
    for (const snapshot of snapshotsOf(named, { application: "app", instance: host + pathname })) {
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
