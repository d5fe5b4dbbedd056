import { jsonRoute } from "@/server/http/json-route";
import { listObjects } from "@/server/operations/objects";

export const GET = jsonRoute(listObjects);
