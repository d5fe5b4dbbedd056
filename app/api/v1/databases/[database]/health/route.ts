import { jsonRoute } from "@/server/http/json-route";
import { checkHealth } from "@/server/operations/health";

export const GET = jsonRoute(checkHealth);
