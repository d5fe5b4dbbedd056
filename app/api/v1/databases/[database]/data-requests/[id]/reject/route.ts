import { jsonRoute } from "@/server/http/json-route";
import { rejectDataRequest } from "@/server/operations/data-requests";

export const POST = jsonRoute(rejectDataRequest);
