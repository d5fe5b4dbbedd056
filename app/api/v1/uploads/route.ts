export { uploadRoute as POST } from "@/server/http/transfer-routes";
