import { jsonRoute } from "@/server/http/json-route";
import { endTransaction } from "@/server/operations/console";

export const POST = jsonRoute(endTransaction);
