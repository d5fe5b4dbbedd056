import { jsonRoute } from "@/server/http/json-route";
import { changePassword } from "@/server/operations/team";

export const POST = jsonRoute(changePassword);
