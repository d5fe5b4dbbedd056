import { jsonRoute } from "@/server/http/json-route";
import { startRollback } from "@/server/operations/migrations";

export const POST = jsonRoute(startRollback, { status: 202 });
