import { jsonRoute } from "@/server/http/json-route";
import { testConnection } from "@/server/operations/connections";

export const POST = jsonRoute(testConnection);
