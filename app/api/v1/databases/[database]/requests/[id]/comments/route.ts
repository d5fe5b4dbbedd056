import { jsonRoute } from "@/server/http/json-route";
import { commentOnRequest } from "@/server/operations/requests";

export const POST = jsonRoute(commentOnRequest);
