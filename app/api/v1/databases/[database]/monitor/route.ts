import { jsonRoute } from "@/server/http/json-route";
import { readMonitor } from "@/server/operations/monitoring";

export const GET = jsonRoute(readMonitor);
