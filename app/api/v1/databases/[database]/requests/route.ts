import { jsonRoute } from "@/server/http/json-route";
import { listRequests, openRequest } from "@/server/operations/requests";

export const GET = jsonRoute(listRequests);
export const POST = jsonRoute(openRequest);
