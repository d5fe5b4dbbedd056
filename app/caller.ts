import { connection } from "next/server";
import { authenticate } from "@/server/http/authenticate";
import type { Caller } from "@/server/operations/operation";

/** The caller of the page or action that is being served. */
export async function currentCaller(): Promise<Caller> {
  // So that Next never renders the page ahead of a request.
  await connection();
  return authenticate();
}
