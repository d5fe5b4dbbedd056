export { auditExportRoute as GET } from "@/server/http/audit-route";
