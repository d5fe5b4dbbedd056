import { jsonRoute } from "@/server/http/json-route";
import { readAlerts } from "@/server/operations/alerts";

export const GET = jsonRoute(readAlerts);
