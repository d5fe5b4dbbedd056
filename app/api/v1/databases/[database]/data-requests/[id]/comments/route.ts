import { jsonRoute } from "@/server/http/json-route";
import { commentOnDataRequest } from "@/server/operations/data-requests";

export const POST = jsonRoute(commentOnDataRequest);
