import { jsonRoute } from "@/server/http/json-route";
import { listDataRequests, openDataRequest } from "@/server/operations/data-requests";

export const GET = jsonRoute(listDataRequests);
export const POST = jsonRoute(openDataRequest);
