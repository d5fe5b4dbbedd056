import { jsonRoute } from "@/server/http/json-route";
import { readTimeline } from "@/server/operations/monitoring";

export const GET = jsonRoute(readTimeline);
