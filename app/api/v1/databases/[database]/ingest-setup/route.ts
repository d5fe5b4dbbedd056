import { jsonRoute } from "@/server/http/json-route";
import { readIngestSetup } from "@/server/operations/ingest";

export const GET = jsonRoute(readIngestSetup);
