import { jsonRoute } from "@/server/http/json-route";
import { readMarks } from "@/server/operations/monitoring";

export const GET = jsonRoute(readMarks);
