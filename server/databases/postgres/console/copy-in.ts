import { once } from "node:events";
import type { PoolClient } from "pg";
import { from as copyFrom } from "pg-copy-streams";
import type { Fetched } from "./fetch-rows";

/** The rows go to the server as they were typed. Only it reads their format. */
export async function copyIn(client: PoolClient, sql: string, rows: string): Promise<Fetched> {
  const stream = client.query(copyFrom(sql));
  const finished = once(stream, "finish");
  stream.end(rows || undefined);
  await finished;
  return { command: "COPY", fields: [], rows: [], affected: stream.rowCount, truncated: null };
}
