import { jsonRoute } from "@/server/http/json-route";
import { saveTableEdit } from "@/server/operations/table-edits";

export const POST = jsonRoute(saveTableEdit);
