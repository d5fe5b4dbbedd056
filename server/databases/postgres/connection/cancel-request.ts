import { once } from "node:events";
import type { PoolClient } from "pg";
import { dial, packet, withDeadline } from "./dial";
import { reachedBy } from "./endpoint-client";

const CANCEL_REQUEST_CODE = 80_877_102;
const TIMEOUT_MS = 3000;

/** Fields that node-postgres fills in but does not declare. */
interface BackendKey {
  processID: number;
  secretKey: number;
}

/**
 * Asks the server to stop what a connection is running. The protocol's cancel request needs no
 * connection slot and passes through PgBouncer, unlike pg_cancel_backend. The driver's own
 * `cancel` cannot speak TLS.
 */
export async function sendCancelRequest(client: PoolClient): Promise<void> {
  const endpoint = reachedBy(client);
  const { processID, secretKey } = client as unknown as BackendKey;
  await withDeadline(TIMEOUT_MS, async (deadline) => {
    const socket = await dial(endpoint, endpoint.transports[0] ?? false, deadline);
    socket.resume().write(packet(CANCEL_REQUEST_CODE, processID, secretKey));
    await once(socket, "close");
  }).catch(() => undefined);
}
