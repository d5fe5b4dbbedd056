import { jsonRoute } from "@/server/http/json-route";
import { baselineDatabase, previewBaseline } from "@/server/operations/baseline";

export const GET = jsonRoute(previewBaseline);
export const POST = jsonRoute(baselineDatabase);
