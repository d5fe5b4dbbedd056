import { jsonRoute } from "@/server/http/json-route";
import { readIncident, stageIncident } from "@/server/operations/demo";

export const GET = jsonRoute(readIncident);
export const POST = jsonRoute(stageIncident);
