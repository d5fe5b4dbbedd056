import { jsonRoute } from "@/server/http/json-route";
import { readStatement } from "@/server/operations/statements";

export const GET = jsonRoute(readStatement);
