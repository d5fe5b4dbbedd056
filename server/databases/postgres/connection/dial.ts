import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { type Endpoint, serverAddress } from "./endpoint";
import { socketPathOf } from "./servers";
import { notPostgresError } from "./strangers";
import type { Tls, Transport } from "./tls";

const SSL_REQUEST_CODE = 80_877_103;
const ALPN_NAME = "postgresql";

/** A message of the kind that opens a connection: its length, then 32-bit fields. */
export function packet(...fields: number[]): Buffer {
  const buffer = Buffer.alloc(4 * (fields.length + 1));
  for (const [index, field] of [buffer.length, ...fields].entries())
    buffer.writeInt32BE(field, 4 * index);
  return buffer;
}

/** Destroys the socket at the deadline, and keeps its errors from ending the process. */
function watched<T extends Socket>(socket: T, deadline: AbortSignal): T {
  deadline.addEventListener("abort", () => socket.destroy(deadline.reason));
  return socket.on("error", () => undefined);
}

/** Rejects if the socket fails or closes first. */
function nextEvent(socket: Socket, event: string): Promise<unknown[]> {
  return new Promise((resolve, reject) => {
    socket.once("close", () => reject(new Error("Connection terminated unexpectedly")));
    once(socket, event).then(resolve, reject);
  });
}

async function offersTls(socket: Socket, endpoint: Endpoint): Promise<boolean> {
  socket.write(packet(SSL_REQUEST_CODE));
  const [answer] = (await nextEvent(socket, "data")) as [Buffer];
  const text = answer.toString("latin1");
  if (text === "S" || text === "N") return text === "S";
  // Its text is not shown, since nothing proves yet who sent it.
  if (text.startsWith("E\0"))
    throw new Error("It answered with an error at once, as a server does that is out of memory");
  throw notPostgresError(serverAddress(endpoint), answer);
}

async function handshake(
  socket: Socket,
  host: string,
  tls: Tls,
  deadline: AbortSignal,
): Promise<Socket> {
  const secure = connectTls({
    ...tls,
    socket,
    host,
    servername: tls.sendsHostName && !isIP(host) ? host : undefined,
    ALPNProtocols: tls.isDirect ? [ALPN_NAME] : undefined,
  });
  await nextEvent(watched(secure, deadline), "secureConnect").catch((error: unknown) => {
    if (!tls.isDirect || deadline.aborted || secure.authorizationError) throw error;
    throw new Error(
      "The direct TLS handshake failed. sslnegotiation=direct needs PostgreSQL 17 or later, with TLS",
    );
  });
  if (!tls.isDirect || secure.alpnProtocol === ALPN_NAME) return secure;
  throw new Error("The server accepted direct TLS, but not for PostgreSQL's protocol");
}

async function openSocket(endpoint: Endpoint, deadline: AbortSignal): Promise<Socket> {
  const { host, address = host, port, tunnel } = endpoint;
  if (tunnel) return watched(await tunnel.openBefore(deadline, address, port), deadline);
  const path = socketPathOf(endpoint);
  const socket = watched(path ? connect(path) : connect(port, address), deadline);
  await nextEvent(socket, "connect");
  return socket;
}

/**
 * Opens a socket to the endpoint's first host. It is a plain one if the server has no TLS and the
 * URL allows that.
 */
export async function dial(
  endpoint: Endpoint,
  transport: Transport,
  deadline: AbortSignal,
): Promise<Socket> {
  deadline.throwIfAborted();
  const { host, keepAliveMs, transports } = endpoint;
  const socket = await openSocket(endpoint, deadline);
  try {
    socket.setNoDelay(true).setKeepAlive(keepAliveMs !== undefined, keepAliveMs);
    if (!transport) return socket;
    if (transport.isDirect || (await offersTls(socket, endpoint)))
      return await handshake(socket, host, transport, deadline);
    if (transports.at(-1) === false) return socket;
    throw new Error("The server does not support SSL connections");
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/**
 * Runs work with a signal that aborts after a time. Unlike `AbortSignal.timeout`, it never does
 * once the work is over.
 */
export async function withDeadline<T>(
  timeoutMs: number,
  work: (deadline: AbortSignal) => Promise<T>,
): Promise<T> {
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(new Error("timeout expired")), timeoutMs);
  try {
    return await work(deadline.signal);
  } finally {
    clearTimeout(timer);
  }
}
