import { once } from "node:events";
import type { PoolClient } from "pg";
import { from as copyFrom } from "pg-copy-streams";

/** Runs a COPY FROM STDIN. Each piece of `text` is made while the server works on the last. */
export async function copyIn(
  client: PoolClient,
  sql: string,
  text: AsyncIterable<string>,
): Promise<void> {
  const stream = client.query(copyFrom(sql));
  const done = once(stream, "finish");
  let failed = false;
  done.catch(() => {
    failed = true;
  });
  try {
    for await (const piece of text) {
      if (failed) break;
      if (stream.writableNeedDrain) await once(stream, "drain");
      if (piece) stream.write(piece);
    }
  } finally {
    // Also after a fault in the file: the COPY ends in good order, and the server's complaint about
    // an earlier row comes first.
    if (!failed) stream.end();
    await done;
  }
}
