import { jsonRoute } from "@/server/http/json-route";
import { inferTableFromFile } from "@/server/operations/table-edits";

export const POST = jsonRoute(inferTableFromFile);
