import { jsonRoute } from "@/server/http/json-route";
import { runTableEdit } from "@/server/operations/table-edits";

export const POST = jsonRoute(runTableEdit);
