import { jsonRoute } from "@/server/http/json-route";
import { readSamples } from "@/server/operations/monitoring";

export const GET = jsonRoute(readSamples);
