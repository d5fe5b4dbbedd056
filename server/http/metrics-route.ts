import { PROMETHEUS_TYPE, toPrometheus } from "../../instrument/prometheus";
import { readMetrics } from "../operations/monitoring";
import { authenticate } from "./authenticate";
import { errorResponse, NO_STORE } from "./json-route";

export async function metricsRoute(request: Request): Promise<Response> {
  try {
    const metrics = await readMetrics(authenticate(request.headers), {});
    if (new URL(request.url).searchParams.get("format") === "json")
      return Response.json(metrics, { headers: NO_STORE });
    return new Response(toPrometheus(metrics), { headers: { ...NO_STORE, "Content-Type": PROMETHEUS_TYPE } });
  } catch (error) {
    return errorResponse(error);
  }
}
