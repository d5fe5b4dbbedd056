// Shows the proxy's pools in Monitoring, as an application's.
import type { Env } from "../../contracts/settings";
import { messageOf } from "../base/errors";
import { log } from "../base/log";
import { reportSchema } from "../monitoring/applications/report-schema";
import { snapshotsOf } from "../monitoring/applications/snapshots";
import { monitorOf } from "../monitoring/monitor";
import type { Target } from "./targets";

const INTERVAL_MS = 1000;
const APPLICATION = "studio proxy";

async function push({ STUDIO_URL = "", STUDIO_INGEST_TOKEN }: Env, report: object): Promise<void> {
  const response = await fetch(`${STUDIO_URL.replace(/\/$/, "")}/api/v1/ingest`, {
    method: "POST",
    headers: { Authorization: `Bearer ${STUDIO_INGEST_TOKEN}`, "Content-Type": "application/json" },
    body: JSON.stringify(report),
    signal: AbortSignal.timeout(INTERVAL_MS),
  });
  const answer = await response.text();
  if (!response.ok) throw new Error(answer.slice(0, 300));
}

/** To this process's own monitor, and to the studio at STUDIO_URL. Gives the function that stops it. */
export function reportPools(targets: Target[], instance: string, env: Env): () => void {
  const startedAt = Date.now();
  let hasWarned = false;
  function warnOnce(error: unknown): void {
    if (!hasWarned) log.warn(`The pool's figures did not reach STUDIO_URL: ${messageOf(error)}`);
    hasWarned = true;
  }
  function reportOne({ database, endpoint }: Target): void {
    const identity = { application: APPLICATION, instance };
    const report = {
      ...endpoint.metrics(),
      ...identity,
      startedAt,
      uptimeMs: Date.now() - startedAt,
    };
    for (const snapshot of snapshotsOf(reportSchema.parse(report), identity))
      monitorOf(database).applications.receive(snapshot, "push");
    if (env.STUDIO_URL && env.STUDIO_INGEST_TOKEN)
      push(env, { ...report, database: database.settings.name }).catch(warnOnce);
  }
  const reportAll = (): void => targets.forEach(reportOne);
  reportAll();
  const timer = setInterval(reportAll, INTERVAL_MS).unref();
  return () => clearInterval(timer);
}
