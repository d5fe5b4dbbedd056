import { jsonRoute } from "@/server/http/json-route";
import { removePerson, setRoles } from "@/server/operations/team";

export const PUT = jsonRoute(setRoles);
export const DELETE = jsonRoute(removePerson);
