import { otlpRoute } from "@/server/http/otlp-route";

export const POST = otlpRoute;
