import { jsonRoute } from "@/server/http/json-route";
import { previewImport } from "@/server/operations/import";

export const POST = jsonRoute(previewImport);
