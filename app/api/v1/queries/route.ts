import { jsonRoute } from "@/server/http/json-route";
import { listSavedQueries } from "@/server/operations/saved-queries";

export const GET = jsonRoute(listSavedQueries);
