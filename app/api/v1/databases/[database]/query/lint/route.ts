import { jsonRoute } from "@/server/http/json-route";
import { lintQuery } from "@/server/operations/console";

export const POST = jsonRoute(lintQuery);
