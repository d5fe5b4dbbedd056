import { jsonRoute } from "@/server/http/json-route";
import { startImport } from "@/server/operations/import";

export const POST = jsonRoute(startImport, { status: 202 });
