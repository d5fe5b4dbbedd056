import { isPassingFault } from "../databases/connect-retry";
import { allDatabases } from "../databases/registry";
import type { Database, PoolReading, ServerReading } from "../databases/types";
import { type ErrorBody, toErrorBody } from "../errors";
import { publish } from "../events";
import { processWide } from "../process-wide";

export interface Sample {
  /** Milliseconds since the epoch. */
  at: number;
  pool: PoolReading;
  /** Null when the server did not answer; `error` then says why. */
  server: ServerReading | null;
  error: ErrorBody | null;
}

interface Series {
  samples: Sample[];
  taking: Promise<Sample> | undefined;
}

const INTERVAL_MS = 1000;
const HISTORY_MS = 5 * 60_000;
/** A refusal that waiting will not cure, such as a wrong password, would otherwise fill the server's log. */
const REFUSED_INTERVAL_MS = 15_000;

const state = processWide("sampler", () => ({
  series: new Map<string, Series>(),
  timer: undefined as NodeJS.Timeout | undefined,
  viewers: 0,
  lastViewedAt: 0,
}));

function seriesOf(name: string): Series {
  const series = state.series.get(name) ?? { samples: [], taking: undefined };
  state.series.set(name, series);
  return series;
}

async function takeSample(database: Database, series: Series): Promise<Sample> {
  const reading = await database.activity.readServer().then(
    (server) => ({ server, error: null }),
    (error: unknown) => ({ server: null, error: toErrorBody(error) }),
  );
  const sample = { at: Date.now(), pool: database.activity.readPool(), ...reading };
  series.samples = [...series.samples.filter(({ at }) => at > sample.at - HISTORY_MS), sample];
  series.taking = undefined;
  publish({ type: "samples", database: database.settings.name, samples: [sample] });
  return sample;
}

/** The database's state now. Callers share a reading, so any number of them cost one query a second. */
export function currentSample(database: Database, maxAgeMs: number = INTERVAL_MS): Promise<Sample> {
  const series = seriesOf(database.settings.name);
  const latest = series.samples.at(-1);
  const refused = latest?.error && !isPassingFault(latest.error.code);
  if (latest && Date.now() - latest.at < (refused ? REFUSED_INTERVAL_MS : maxAgeMs)) return Promise.resolve(latest);
  series.taking ??= takeSample(database, series);
  return series.taking;
}

export function samplesOf(name: string): Sample[] {
  return seriesOf(name).samples;
}

function tick(): void {
  if (state.viewers === 0 && Date.now() - state.lastViewedAt > HISTORY_MS) stopSampling();
  // Not awaited: a dead database must not delay another's sample.
  else for (const database of allDatabases()) void currentSample(database, 0);
}

/** Samples while someone is looking, and for one chart's width after. Returns the function that ends the visit. */
export function keepSampling(): () => void {
  state.viewers++;
  if (!state.timer) {
    state.timer = setInterval(tick, INTERVAL_MS).unref();
    tick();
  }
  return () => {
    state.viewers--;
    state.lastViewedAt = Date.now();
  };
}

export function stopSampling(): void {
  clearInterval(state.timer);
  state.timer = undefined;
}
