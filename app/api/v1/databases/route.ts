import { jsonRoute } from "@/server/http/json-route";
import { listDatabases } from "@/server/operations/databases";

export const GET = jsonRoute(listDatabases);
