import { jsonRoute } from "@/server/http/json-route";
import { planUndo } from "@/server/operations/undo";

export const GET = jsonRoute(planUndo);
