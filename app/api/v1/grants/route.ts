import { jsonRoute } from "@/server/http/json-route";
import { grantTemporaryRole, listTemporaryRoles } from "@/server/operations/temporary-roles";

export const GET = jsonRoute(listTemporaryRoles);
export const POST = jsonRoute(grantTemporaryRole);
