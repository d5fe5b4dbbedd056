import type { ServerCounter, ServerDetails, ServerReading } from "../../contracts/activity";
import type { Values } from "../../contracts/monitoring";
import { serverLevels, serverTotal } from "../../lib/pools";
import type { Observation } from "./timeline";

type Reading = ServerReading & { details: ServerDetails };

/** Past this, the growth would be a mean over an outage, drawn as if it were one second's. */
const MAX_GAP_MS = 10_000;

/** Turns the server's totals into rates. */
export class ServerRates {
  private previous: { details: ServerDetails; at: number } | undefined;
  private rates: Values = {};

  observe(reading: Reading, readAt: number): Observation {
    const { details } = reading;
    if (details !== this.previous?.details) {
      this.rates = this.ratesUpTo(details, readAt);
      this.previous = { details, at: readAt };
    }
    return {
      levels: serverLevels(reading),
      load: reading.max === null ? -1 : serverTotal(reading),
      peaks: {
        latencyMs: reading.latencyMs,
        replicationLagSeconds: details.replicationLagSeconds ?? undefined,
      },
      rates: this.rates,
    };
  }

  private ratesUpTo({ counters, epoch }: ServerDetails, at: number): Values {
    const { previous } = this;
    if (
      !previous ||
      previous.details.epoch !== epoch ||
      at <= previous.at ||
      at - previous.at > MAX_GAP_MS
    )
      return {};
    const rates = Object.entries(counters).map(([name, total]): [string, number] => [
      name,
      ((total - (previous.details.counters[name as ServerCounter] ?? Number.NaN)) * 1000) /
        (at - previous.at),
    ]);
    return rates.some(([, rate]) => rate < 0) ? {} : Object.fromEntries(rates);
  }
}
