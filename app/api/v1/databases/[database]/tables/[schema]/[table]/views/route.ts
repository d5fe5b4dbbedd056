import { jsonRoute } from "@/server/http/json-route";
import { listSavedViews, saveView } from "@/server/operations/saved-views";

export const GET = jsonRoute(listSavedViews);
export const POST = jsonRoute(saveView);
