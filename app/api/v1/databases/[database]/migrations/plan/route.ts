import { jsonRoute } from "@/server/http/json-route";
import { planMigrations } from "@/server/operations/migrations";

export const GET = jsonRoute(planMigrations);
