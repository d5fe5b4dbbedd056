import { isReady } from "@/server/operations/monitoring";

export const dynamic = "force-dynamic";

export async function GET(request: Request): Promise<Response> {
  const ready = await isReady(new URL(request.url).searchParams.get("only") === "state");
  return Response.json({ status: ready ? "ok" : "unavailable" }, { status: ready ? 200 : 503 });
}
