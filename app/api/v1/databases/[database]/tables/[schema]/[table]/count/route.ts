import { jsonRoute } from "@/server/http/json-route";
import { countRows } from "@/server/operations/tables";

export const GET = jsonRoute(countRows);
export const POST = jsonRoute(countRows);
