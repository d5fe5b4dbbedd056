import { jsonRoute } from "@/server/http/json-route";
import { readObject } from "@/server/operations/objects";

export const GET = jsonRoute(readObject);
