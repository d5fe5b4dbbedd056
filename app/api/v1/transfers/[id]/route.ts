import { jsonRoute } from "@/server/http/json-route";
import { cancelTransfer, readTransfer } from "@/server/operations/transfers";

export const GET = jsonRoute(readTransfer);
export const DELETE = jsonRoute(cancelTransfer);
