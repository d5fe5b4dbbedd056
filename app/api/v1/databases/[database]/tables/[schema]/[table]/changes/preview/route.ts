import { jsonRoute } from "@/server/http/json-route";
import { previewChanges } from "@/server/operations/tables";

export const POST = jsonRoute(previewChanges);
