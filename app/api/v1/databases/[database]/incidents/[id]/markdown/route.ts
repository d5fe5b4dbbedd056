import { NO_STORE, operationInput, route } from "@/server/http/json-route";
import { readIncidentMarkdown } from "@/server/operations/incidents";

export const GET = route(async (caller, fromUrl, request, path) => {
  const { input } = await operationInput(readIncidentMarkdown, fromUrl, request, path);
  const { markdown } = await readIncidentMarkdown(caller, input);
  const headers = { ...NO_STORE, "Content-Type": "text/markdown; charset=utf-8" };
  return new Response(markdown, { headers });
});
