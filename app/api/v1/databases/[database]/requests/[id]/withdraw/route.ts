import { jsonRoute } from "@/server/http/json-route";
import { withdrawRequest } from "@/server/operations/requests";

export const POST = jsonRoute(withdrawRequest);
