import { jsonRoute } from "@/server/http/json-route";
import { runQuery } from "@/server/operations/console";

export const POST = jsonRoute(runQuery);
