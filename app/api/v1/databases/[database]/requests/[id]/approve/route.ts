import { jsonRoute } from "@/server/http/json-route";
import { approveRequest } from "@/server/operations/requests";

export const POST = jsonRoute(approveRequest);
