import { jsonRoute } from "@/server/http/json-route";
import { previewTableEdit } from "@/server/operations/table-edits";

export const POST = jsonRoute(previewTableEdit);
