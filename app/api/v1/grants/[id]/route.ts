import { jsonRoute } from "@/server/http/json-route";
import { endTemporaryRole } from "@/server/operations/temporary-roles";

export const DELETE = jsonRoute(endTemporaryRole);
