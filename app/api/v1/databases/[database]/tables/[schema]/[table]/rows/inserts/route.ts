import { jsonRoute } from "@/server/http/json-route";
import { spellInserts } from "@/server/operations/tables";

export const POST = jsonRoute(spellInserts);
