import { LIMITS } from "@/instrument/report";
import { jsonRoute } from "@/server/http/json-route";
import { ingestMetrics } from "@/server/operations/ingest";

export const POST = jsonRoute(ingestMetrics, { maxBodyBytes: LIMITS.bodyBytes });
