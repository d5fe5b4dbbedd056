import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import type { IncidentName } from "../../contracts/demo";
import type { StatePart } from "../../contracts/state";
import { noteError, type ShopApi } from "./shop-api";

export interface Stage {
  url: string;
  apis: ShopApi[];
  running?: { name: IncidentName; controller: AbortController; ended: Promise<void> } | undefined;
}

const LASTS_MS = 90_000;

/** Only the demo's databases have a stage. */
export const STAGE: StatePart<{ stage?: Stage }> = { name: "demo stage", create: () => ({}) };

const untilOver = (signal: AbortSignal): Promise<unknown> =>
  signal.aborted ? Promise.resolve() : once(signal, "abort");

/** Three times as many users ask for a slow report as there are connections. */
async function saturate({ apis }: Stage, signal: AbortSignal): Promise<void> {
  async function keepAsking(api: ShopApi): Promise<void> {
    while (!signal.aborted) {
      await sleep(Math.random() * 100);
      await api.buildSalesReport().catch(noteError);
    }
  }
  for (const api of apis) for (let user = 0; user < 3 * api.size; user++) void keepAsking(api);
  await untilOver(signal);
}

/** One instance loses its connections, one after another. */
async function leak({ apis: [api] }: Stage, signal: AbortSignal): Promise<void> {
  const taken: (pg.PoolClient | undefined)[] = [];
  while (api && taken.length < api.size && !signal.aborted) {
    taken.push(await api.exportInvoice().catch(() => undefined));
    await sleep(300);
  }
  await untilOver(signal);
  for (const client of taken) client?.release(true);
}

/** A job takes a lock on a busy table, and then does something else. */
async function pileUp({ url }: Stage, signal: AbortSignal): Promise<void> {
  const job = new pg.Client({ connectionString: url, application_name: "nightly-export" }).on(
    "error",
    noteError,
  );
  // It is over too when the session is terminated.
  const gone = new Promise((resolve) => job.once("end", resolve));
  await job.connect();
  job
    .query("BEGIN")
    .then(() => job.query("LOCK TABLE orders IN ACCESS EXCLUSIVE MODE"))
    .catch(noteError);
  await Promise.race([untilOver(signal), gone]);
  await job.end();
}

const INCIDENTS = { saturation: saturate, leak, lock: pileUp };

/** Ends whatever incident is under way, and starts the named one. */
export function setIncident(stage: Stage, name: IncidentName | null): void {
  const before = stage.running;
  before?.controller.abort();
  stage.running = undefined;
  if (!name) return;
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), LASTS_MS).unref();
  const ended = Promise.resolve(before?.ended)
    .then(() => INCIDENTS[name](stage, controller.signal))
    .catch(noteError)
    .finally(() => {
      clearTimeout(timer);
      if (stage.running?.controller === controller) stage.running = undefined;
    });
  stage.running = { name, controller, ended };
}
