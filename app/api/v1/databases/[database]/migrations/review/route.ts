import { jsonRoute } from "@/server/http/json-route";
import { reviewMigrations } from "@/server/operations/migrations";

export const GET = jsonRoute(reviewMigrations);
