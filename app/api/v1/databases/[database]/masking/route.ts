import { jsonRoute } from "@/server/http/json-route";
import { readMasking } from "@/server/operations/masking";

export const GET = jsonRoute(readMasking);
