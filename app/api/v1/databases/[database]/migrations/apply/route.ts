import { jsonRoute } from "@/server/http/json-route";
import { startApply } from "@/server/operations/migrations";

export const POST = jsonRoute(startApply, { status: 202 });
