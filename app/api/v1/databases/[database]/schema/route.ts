import { jsonRoute } from "@/server/http/json-route";
import { readSchemaMap } from "@/server/operations/tables";

export const GET = jsonRoute(readSchemaMap);
