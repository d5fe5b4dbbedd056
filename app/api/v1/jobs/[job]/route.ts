import { jsonRoute } from "@/server/http/json-route";
import { cancelApply, readJob } from "@/server/operations/migrations";

export const GET = jsonRoute(readJob);
export const DELETE = jsonRoute(cancelApply);
