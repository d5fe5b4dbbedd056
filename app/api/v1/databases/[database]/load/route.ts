import { jsonRoute } from "@/server/http/json-route";
import { readLoad } from "@/server/operations/monitoring";

export const GET = jsonRoute(readLoad);
