import { jsonRoute } from "@/server/http/json-route";
import { readQueryShapes } from "@/server/operations/activity";

export const GET = jsonRoute(readQueryShapes);
