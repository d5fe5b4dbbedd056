import { jsonRoute } from "@/server/http/json-route";
import { readMigrationsOverview } from "@/server/operations/migrations";

export const GET = jsonRoute(readMigrationsOverview);
