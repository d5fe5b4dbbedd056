import { z } from "zod";
import { PROMETHEUS_TYPE, toPrometheus } from "../../instrument/prometheus";
import { readMetrics } from "../operations/monitoring";
import { NO_STORE, route } from "./json-route";
import { checkInput, withInputWarnings } from "./unknown-input";

const metricsInput = z.object({ format: z.unknown() });

export const metricsRoute = route(async (caller, input, request, path) => {
  const warnings = checkInput(metricsInput, input, request, path);
  const metrics = await readMetrics(caller, {});
  if (input.format === "json")
    return withInputWarnings(Response.json(metrics, { headers: NO_STORE }), warnings);
  if (input.format !== undefined)
    warnings.push('The only "format" is json, so this is Prometheus text.');
  const headers = { ...NO_STORE, "Content-Type": PROMETHEUS_TYPE };
  return withInputWarnings(new Response(toPrometheus(metrics), { headers }), warnings);
});
