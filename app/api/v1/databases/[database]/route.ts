import { jsonRoute } from "@/server/http/json-route";
import { removeDatabase } from "@/server/operations/databases";

export const DELETE = jsonRoute(removeDatabase);
