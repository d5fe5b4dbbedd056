import { jsonRoute } from "@/server/http/json-route";
import { readStatementPlan } from "@/server/operations/statements";

export const GET = jsonRoute(readStatementPlan);
