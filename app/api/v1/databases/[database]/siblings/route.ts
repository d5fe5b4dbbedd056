import { jsonRoute } from "@/server/http/json-route";
import { listSiblings, openSibling } from "@/server/operations/siblings";

export const GET = jsonRoute(listSiblings);
export const POST = jsonRoute(openSibling);
