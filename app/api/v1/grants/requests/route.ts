import { jsonRoute } from "@/server/http/json-route";
import { requestTemporaryRole } from "@/server/operations/temporary-roles";

export const POST = jsonRoute(requestTemporaryRole);
