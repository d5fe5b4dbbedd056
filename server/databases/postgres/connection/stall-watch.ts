import type { Socket } from "node:net";
import type { PoolClient } from "pg";
import { isStudioError, messageOf } from "../../../base/errors";
import { OWN_QUERY } from "../sql";
import { EndpointClient, reachedBy } from "./endpoint-client";

/** One slow answer must not cost a migration that has run for an hour. */
const STRIKES = 3;

const IS_WAITING_FOR_US = `SELECT ${OWN_QUERY} FROM pg_catalog.pg_stat_activity
  WHERE pid = $1 AND application_name = pg_catalog.current_setting('application_name') AND wait_event = 'ClientRead'`;

/**
 * Asks over a connection of its own. A refusal, such as for too many clients, at least shows that
 * the network works.
 */
async function looksStalled(client: PoolClient, timeoutMs: number): Promise<boolean> {
  const pid = (client as unknown as { processID: number }).processID;
  const config = {
    endpoint: reachedBy(client),
    connectionTimeoutMillis: timeoutMs,
    query_timeout: timeoutMs,
  };
  const probe = new EndpointClient(config).on("error", () => undefined);
  try {
    await probe.connect();
    return (await probe.query(IS_WAITING_FOR_US, [pid])).rowCount === 1;
  } catch (error) {
    return isStudioError(error, "connect_timeout") || /timeout/i.test(messageOf(error));
  } finally {
    void probe.end().catch(() => undefined);
  }
}

/**
 * For work that has no time limit, where silence may be a long statement or a network that has
 * stopped. It is the network when nothing moves, and the server either cannot be reached or is
 * itself waiting for us. Gives the function that stops watching.
 */
export function watchForStall(
  client: PoolClient,
  probeTimeoutMs: number,
  everyMs: number,
  onStall: () => void,
): () => void {
  const socket = client.connection.stream as Socket;
  const moved = (): number => socket.bytesRead + socket.bytesWritten - socket.writableLength;
  let timer: NodeJS.Timeout | undefined;
  function wait(strikes: number): void {
    const before = moved();
    timer = setTimeout(async () => {
      // A paused socket is our own doing, as when a download is slow.
      const isSilent = (): boolean => moved() === before && !socket.isPaused();
      const isStrike = isSilent() && (await looksStalled(client, probeTimeoutMs)) && isSilent();
      if (!timer) return;
      if (isStrike && strikes + 1 === STRIKES) onStall();
      else wait(isStrike ? strikes + 1 : 0);
    }, everyMs).unref();
  }
  wait(0);
  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}
