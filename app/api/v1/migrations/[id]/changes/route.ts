import { jsonRoute } from "@/server/http/json-route";
import { readSchemaChange } from "@/server/operations/schema";

export const GET = jsonRoute(readSchemaChange);
