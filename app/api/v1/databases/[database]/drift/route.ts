import { jsonRoute } from "@/server/http/json-route";
import { verifySchema } from "@/server/operations/schema";

export const GET = jsonRoute(verifySchema);
