import { jsonRoute } from "@/server/http/json-route";
import { approveTemporaryRole } from "@/server/operations/temporary-roles";

export const POST = jsonRoute(approveTemporaryRole);
