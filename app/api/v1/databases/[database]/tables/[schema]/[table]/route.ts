import { jsonRoute } from "@/server/http/json-route";
import { describeTable } from "@/server/operations/tables";

export const GET = jsonRoute(describeTable);
