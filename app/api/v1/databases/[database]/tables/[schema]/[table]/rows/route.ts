import { jsonRoute } from "@/server/http/json-route";
import { readRows } from "@/server/operations/tables";

export const GET = jsonRoute(readRows);
export const POST = jsonRoute(readRows);
