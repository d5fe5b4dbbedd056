import { jsonRoute } from "@/server/http/json-route";
import { readServerLock } from "@/server/operations/tables";

export const GET = jsonRoute(readServerLock);
