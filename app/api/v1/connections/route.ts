import { jsonRoute } from "@/server/http/json-route";
import { addConnection, listConnections } from "@/server/operations/connections";

export const GET = jsonRoute(listConnections);
export const POST = jsonRoute(addConnection);
