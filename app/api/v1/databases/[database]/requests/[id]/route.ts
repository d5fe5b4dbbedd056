import { jsonRoute } from "@/server/http/json-route";
import { readRequest } from "@/server/operations/requests";

export const GET = jsonRoute(readRequest);
