import { jsonRoute } from "@/server/http/json-route";
import { draftSuggestedIndex, readIndexAdvice } from "@/server/operations/statements";

export const GET = jsonRoute(readIndexAdvice);
export const POST = jsonRoute(draftSuggestedIndex);
