import { jsonRoute } from "@/server/http/json-route";
import { changeConnection, removeConnection } from "@/server/operations/connections";

export const PUT = jsonRoute(changeConnection);
export const DELETE = jsonRoute(removeConnection);
