import { jsonRoute } from "@/server/http/json-route";
import { prepareTableExport } from "@/server/operations/export";

export const POST = jsonRoute(prepareTableExport);
export { tableExportRoute as GET } from "@/server/http/transfer-routes";
