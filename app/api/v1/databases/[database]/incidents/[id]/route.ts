import { jsonRoute } from "@/server/http/json-route";
import { readIncidentRecord } from "@/server/operations/incidents";

export const GET = jsonRoute(readIncidentRecord);
