import { jsonRoute } from "@/server/http/json-route";
import { withdrawDataRequest } from "@/server/operations/data-requests";

export const POST = jsonRoute(withdrawDataRequest);
