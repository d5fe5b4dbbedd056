import { jsonRoute } from "@/server/http/json-route";
import { planSync, syncSchema } from "@/server/operations/schema";

export const GET = jsonRoute(planSync);
export const POST = jsonRoute(syncSchema);
