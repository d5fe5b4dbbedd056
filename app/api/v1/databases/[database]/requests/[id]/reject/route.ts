import { jsonRoute } from "@/server/http/json-route";
import { rejectRequest } from "@/server/operations/requests";

export const POST = jsonRoute(rejectRequest);
