export { metricsRoute as GET } from "@/server/http/metrics-route";
