import { jsonRoute } from "@/server/http/json-route";
import { handOverToken } from "@/server/operations/team";

export const POST = jsonRoute(handOverToken);
