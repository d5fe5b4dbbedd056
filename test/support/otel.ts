import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { packageRoot } from "./server";

const pairs = (attributes: object) =>
  Object.entries(attributes).map(([key, stringValue]) => ({ key, value: { stringValue } }));

/** A request in OTLP's JSON, from the service "billing". */
export const otlp = (metrics: object[], resource = {}) => ({
  resourceMetrics: [
    {
      resource: {
        attributes: pairs({ "service.name": "billing", "service.instance.id": "a", ...resource }),
      },
      scopeMetrics: [{ metrics }],
    },
  ],
});

export function metric(name: string, kind: string, point: object, attributes = {}, more = {}) {
  const { unit, temporality = 2 } = more;
  const dataPoints = [{ attributes: pairs({ "pool.name": "main", ...attributes }), ...point }];
  return { name, unit, [kind]: { aggregationTemporality: temporality, dataPoints } };
}

export const level = (ending: string, value: number, attributes = {}) =>
  metric(`db.client.connection.${ending}`, "sum", { asInt: String(value) }, attributes);

/** pg can only be patched as it is loaded, so this needs a process of its own. */
const APPLICATION = `
  const load = (name) => require("@opentelemetry/" + name);
  const { MeterProvider, PeriodicExportingMetricReader } = load("sdk-metrics");
  const prometheus = new (load("exporter-prometheus").PrometheusExporter)({ preventServerStart: true });
  const exporter = new (load("exporter-metrics-otlp-proto").OTLPMetricExporter)();
  const meterProvider = new MeterProvider({
    resource: load("resources").detectResources({ detectors: [load("resources").envDetector] }),
    readers: [prometheus, new PeriodicExportingMetricReader({ exporter, exportIntervalMillis: 250 })],
  });
  const instrumentations = [new (load("instrumentation-pg").PgInstrumentation)()];
  load("instrumentation").registerInstrumentations({ meterProvider, instrumentations });
  const pool = new (require("pg").Pool)({ connectionString: process.env.URL, max: 2 });
  pool.on("error", () => undefined);
  for (let worker = 0; worker < 6; worker++)
    (async () => { for (;;) await pool.query("SELECT pg_sleep(0.06)"); })();
  const server = require("node:http").createServer((...parts) => prometheus.getMetricsRequestHandler(...parts));
  server.listen(0, "127.0.0.1", () => console.log(String(server.address().port)));`;

/**
 * An application with OpenTelemetry's own SDK and pg instrumentation, whose six workers share a
 * pool of 2. It is set up as the docs say. Gives the address of its Prometheus endpoint.
 */
export async function startOtelApplication(url: string, studio: string, token: string) {
  const child = spawn(process.execPath, ["--eval", APPLICATION], {
    cwd: join(packageRoot, "test/tools/pools"),
    stdio: ["ignore", "pipe", "inherit"],
    env: {
      URL: url,
      OTEL_SERVICE_NAME: "orders",
      OTEL_EXPORTER_OTLP_METRICS_ENDPOINT: `${studio}/v1/metrics`,
      OTEL_EXPORTER_OTLP_METRICS_HEADERS: `Authorization=Bearer%20${token}`,
    },
  });
  onTestFinished(() => void child.kill());
  const [port] = await once(child.stdout, "data");
  return `http://127.0.0.1:${Number(port)}/metrics`;
}
