import { jsonRoute } from "@/server/http/json-route";
import { readSessions } from "@/server/operations/activity";

export const GET = jsonRoute(readSessions);
