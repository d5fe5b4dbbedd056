import { jsonRoute } from "@/server/http/json-route";
import { commitChanges } from "@/server/operations/tables";

export const POST = jsonRoute(commitChanges);
