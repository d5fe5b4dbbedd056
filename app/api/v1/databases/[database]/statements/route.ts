import { jsonRoute } from "@/server/http/json-route";
import { readTopStatements } from "@/server/operations/activity";

export const GET = jsonRoute(readTopStatements);
