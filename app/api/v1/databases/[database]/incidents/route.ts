import { jsonRoute } from "@/server/http/json-route";
import { listIncidents } from "@/server/operations/incidents";

export const GET = jsonRoute(listIncidents);
