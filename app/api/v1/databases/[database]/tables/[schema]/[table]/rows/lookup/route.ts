import { jsonRoute } from "@/server/http/json-route";
import { readRowsByKey } from "@/server/operations/tables";

export const POST = jsonRoute(readRowsByKey);
