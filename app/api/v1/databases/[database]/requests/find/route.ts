import { jsonRoute } from "@/server/http/json-route";
import { findRequest } from "@/server/operations/requests";

export const POST = jsonRoute(findRequest);
