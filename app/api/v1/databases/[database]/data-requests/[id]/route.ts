import { jsonRoute } from "@/server/http/json-route";
import { readDataRequest } from "@/server/operations/data-requests";

export const GET = jsonRoute(readDataRequest);
