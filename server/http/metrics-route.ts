import { PROMETHEUS_TYPE, toPrometheus } from "../../instrument/prometheus";
import { readMetrics } from "../operations/monitoring";
import { NO_STORE, route } from "./json-route";

export const metricsRoute = route(async (caller, { format }) => {
  const metrics = await readMetrics(caller, {});
  if (format === "json") return Response.json(metrics, { headers: NO_STORE });
  return new Response(toPrometheus(metrics), { headers: { ...NO_STORE, "Content-Type": PROMETHEUS_TYPE } });
});
