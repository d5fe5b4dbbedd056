import { jsonRoute } from "@/server/http/json-route";
import { listTables } from "@/server/operations/tables";

export const GET = jsonRoute(listTables);
