import { jsonRoute } from "@/server/http/json-route";
import { stopSession } from "@/server/operations/activity";

export const POST = jsonRoute(stopSession);
