import { innerPoolOf, watch } from "./adapters.js";
import { applicationNameOf } from "./destination.js";
import { type InstrumentOptions, type Settings, settingsFrom, usableLabels } from "./options.js";
import { callerOf, register } from "./process-pools.js";
import { PROMETHEUS_TYPE, toPrometheus } from "./prometheus.js";
import { studioSender } from "./push.js";
import { Recorder } from "./recorder.js";
import type { Labels, Metrics, Report } from "./report.js";
import { Reporter } from "./reporter.js";
import { statsdSender } from "./statsd.js";

export type { InstrumentOptions, PushOptions, StatsdOptions } from "./options.js";
export type { HeldConnection, Labels, Metric, Metrics, Report, ShapeReport } from "./report.js";

export interface PoolMetrics {
  json(options?: { globalLabels?: Labels }): Metrics;
  prometheus(options?: { globalLabels?: Labels }): string;
  /** The metrics together with query shapes and held connections: all that the studio shows. */
  report(): Report;
  /**
   * A route for node:http or Express. It answers Prometheus text, or the report to the studio and
   * to `?format=json`.
   */
  handler(
    request: { url?: string | undefined; headers: { accept?: string | undefined } },
    response: { setHeader(name: string, value: string): unknown; end(body: string): unknown },
  ): void;
  /**
   * Pushes now, as a serverless function must before it is frozen. True if there is a destination
   * and each one took the report. It never rejects, and gives up on the studio after two seconds.
   */
  flush(): Promise<boolean>;
  /** Ends the pushing to the studio and to StatsD. */
  stop(): void;
}

export type Instrumented<Target> = Target & { readonly $metrics: PoolMetrics };

function metricsOf(
  target: object,
  options: InstrumentOptions,
  settings: Settings,
  caller: string,
): PoolMetrics {
  const recorder = new Recorder(settings);
  const pool = watch(target, recorder);
  const entry = register({ target, caller, settings, isNamed: Boolean(options.instance) }, pool);
  function report(): Report {
    const copies = entry.copies();
    return { ...recorder.report(pool), instance: entry.instance, ...(copies > 1 && { copies }) };
  }
  const json: PoolMetrics["json"] = (asked) =>
    recorder.metrics(
      pool,
      usableLabels({ ...settings.labels, ...asked?.globalLabels }, settings.warn),
    );
  const senders = [
    options.studio !== false && studioSender(options.studio, settings.warn),
    options.statsd && statsdSender(options.statsd, settings),
  ];
  const reporters = senders.flatMap((sender) => (sender ? new Reporter(sender, report, pool) : []));
  recorder.onReopen = () => {
    for (const reporter of reporters) reporter.start();
  };
  return {
    json,
    report,
    prometheus: (asked) => toPrometheus(json(asked)),
    handler({ url = "", headers }, response) {
      const wantsJson =
        /[?&]format=json(&|$)/.test(url) || headers.accept?.startsWith("application/json");
      response.setHeader("Content-Type", wantsJson ? "application/json" : PROMETHEUS_TYPE);
      response.end(wantsJson ? JSON.stringify(report()) : toPrometheus(json()));
    },
    async flush() {
      const delivered = await Promise.all(reporters.map((reporter) => reporter.flush()));
      return delivered.length > 0 && delivered.every(Boolean);
    },
    stop() {
      entry.leave();
      for (const reporter of reporters) reporter.stop();
    },
  };
}

/**
 * Measures a pool of pg, mysql2, mariadb or postgres.js, a Knex, Sequelize or TypeORM object, a
 * `MongoClient`, or a Mongoose instance or connection. It gives the same object back with `$metrics`
 * on it. It never throws: what it cannot do, it says in a warning.
 */
export function instrument<Target extends object>(
  target: Target,
  options?: InstrumentOptions,
): Instrumented<Target> {
  const instrumented = target as Instrumented<Target>;
  let settings: Settings | undefined;
  try {
    // A hot reload hands over the same pool again.
    if (instrumented.$metrics) return instrumented;
    const pool: { $metrics?: PoolMetrics } = innerPoolOf(target) ?? target;
    settings = settingsFrom(options ?? {}, applicationNameOf(pool));
    const value = pool.$metrics ?? metricsOf(pool, options ?? {}, settings, callerOf(instrument));
    for (const form of new Set([pool, target])) Object.defineProperty(form, "$metrics", { value });
  } catch (error) {
    const { warn } = settings ?? settingsFrom({ onWarning: options?.onWarning }, undefined);
    warn(`The pool cannot be instrumented: ${error instanceof Error ? error.message : error}`);
  }
  return instrumented;
}
