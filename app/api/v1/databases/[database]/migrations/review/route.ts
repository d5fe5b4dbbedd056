import { progressRoute } from "@/server/http/progress-route";
import { reviewMigrations } from "@/server/operations/migrations";

export const GET = progressRoute(reviewMigrations);
