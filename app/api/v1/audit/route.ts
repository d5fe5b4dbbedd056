import { jsonRoute } from "@/server/http/json-route";
import { searchAudit } from "@/server/operations/audit";

export const GET = jsonRoute(searchAudit);
