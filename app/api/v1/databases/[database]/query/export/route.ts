import { jsonRoute } from "@/server/http/json-route";
import { prepareQueryExport } from "@/server/operations/export";

export const POST = jsonRoute(prepareQueryExport);
