import { jsonRoute } from "@/server/http/json-route";
import { revokeToken } from "@/server/operations/team";

export const DELETE = jsonRoute(revokeToken);
