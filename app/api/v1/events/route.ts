export { eventStream as GET } from "@/server/http/event-stream";
