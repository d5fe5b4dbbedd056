import { jsonRoute } from "@/server/http/json-route";
import { runDataRequest } from "@/server/operations/data-requests";

export const POST = jsonRoute(runDataRequest);
