import { jsonRoute } from "@/server/http/json-route";
import { declineTemporaryRole } from "@/server/operations/temporary-roles";

export const POST = jsonRoute(declineTemporaryRole);
