import { progressRoute } from "@/server/http/progress-route";
import { proposeSaferVersion } from "@/server/operations/safer-version";

export const POST = progressRoute(proposeSaferVersion);
