import { jsonRoute } from "@/server/http/json-route";
import { compareDatabases } from "@/server/operations/schema";

export const POST = jsonRoute(compareDatabases);
