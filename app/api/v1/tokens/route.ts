import { jsonRoute } from "@/server/http/json-route";
import { createToken, listTokens } from "@/server/operations/team";

export const GET = jsonRoute(listTokens);
export const POST = jsonRoute(createToken);
