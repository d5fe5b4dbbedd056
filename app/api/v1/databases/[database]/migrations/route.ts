import { jsonRoute } from "@/server/http/json-route";
import { migrationStatus } from "@/server/operations/migrations";

export const GET = jsonRoute(migrationStatus);
