import { headers } from "next/headers";
import { authenticate } from "@/server/http/authenticate";
import type { Caller } from "@/server/operations/operation";

/** Who is behind the page or action now being served. */
export async function currentCaller(): Promise<Caller> {
  return authenticate(await headers());
}
