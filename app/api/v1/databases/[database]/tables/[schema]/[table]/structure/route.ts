import { jsonRoute } from "@/server/http/json-route";
import { readStructure } from "@/server/operations/tables";

export const GET = jsonRoute(readStructure);
