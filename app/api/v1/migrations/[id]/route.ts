import { jsonRoute } from "@/server/http/json-route";
import { readMigration } from "@/server/operations/migrations";

export const GET = jsonRoute(readMigration);
