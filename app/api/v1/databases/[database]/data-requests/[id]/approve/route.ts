import { jsonRoute } from "@/server/http/json-route";
import { approveDataRequest } from "@/server/operations/data-requests";

export const POST = jsonRoute(approveDataRequest);
