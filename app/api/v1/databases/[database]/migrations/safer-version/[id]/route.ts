import { jsonRoute } from "@/server/http/json-route";
import { writeSaferVersion } from "@/server/operations/safer-version";

export const POST = jsonRoute(writeSaferVersion);
