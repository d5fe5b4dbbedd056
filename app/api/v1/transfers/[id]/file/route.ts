export { exportFileRoute as GET } from "@/server/http/transfer-routes";
