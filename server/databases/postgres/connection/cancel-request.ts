import { connect, isIP, type Socket } from "node:net";
import { type ConnectionOptions, connect as connectTls } from "node:tls";
import type { PoolClient } from "pg";

const CANCEL_REQUEST_CODE = 80_877_102;
const SSL_REQUEST_CODE = 80_877_103;
const TIMEOUT_MS = 3000;

/** Fields that node-postgres fills in but does not declare. */
interface BackendKey {
  processID: number;
  secretKey: number;
  ssl: ConnectionOptions | false;
}

function packet(...fields: number[]): Buffer {
  const buffer = Buffer.alloc(4 * (fields.length + 1));
  for (const [index, field] of [buffer.length, ...fields].entries()) buffer.writeInt32BE(field, 4 * index);
  return buffer;
}

/**
 * Asks the server to stop what a connection is running. The protocol's cancel request needs no
 * connection slot and passes through PgBouncer, unlike pg_cancel_backend. The driver's own
 * `cancel` cannot speak TLS.
 */
export function sendCancelRequest(client: PoolClient): Promise<void> {
  const { host, port } = client;
  const { processID, secretKey, ssl } = client as unknown as BackendKey;
  return new Promise((resolve) => {
    const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
    const timer = setTimeout(finish, TIMEOUT_MS);
    function finish(): void {
      clearTimeout(timer);
      socket.destroy();
      resolve();
    }
    function send(stream: Socket): void {
      stream.on("error", finish).on("close", finish).resume();
      stream.write(packet(CANCEL_REQUEST_CODE, processID, secretKey));
    }
    if (!ssl) return send(socket);
    socket.on("error", finish).write(packet(SSL_REQUEST_CODE));
    socket.once("data", () => {
      // The driver hides the private key from enumeration, so it is copied by name.
      send(connectTls({ ...ssl, key: ssl.key, socket, host, servername: isIP(host) ? undefined : host }));
    });
  });
}
