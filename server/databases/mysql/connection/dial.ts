import { connect, type Socket } from "node:net";
import type { Connection, ConnectionOptions } from "mysql2";
import { messageOf, systemCodeOf } from "../../../base/errors";
import { log } from "../../../base/log";
import type { Tunnel } from "../../shared/ssh/tunnel";
import { toConnectError } from "./connect-errors";
import { type Endpoint, passwordFor, serverAddress } from "./endpoint";
import { factsOf, READ_FACTS, type ServerFacts } from "./server-facts";
import type { Tls } from "./tls";

/** One open connection. */
export interface Link {
  connection: Connection;
  /** The socket beneath any TLS. Destroying it fails whatever waits on the connection. */
  socket: Socket;
  facts: ServerFacts;
}

/** The studio's `program_name`, among the connection's attributes. */
export const PROGRAM_NAME = "sluice_studio";

const KEEP_ALIVE_MS = 10_000;
/** Over a dead network the server's goodbye never comes. */
const GOODBYE_MS = 1000;

/** A server counts broken handshakes against the host, so TLS is offered in vain only once. */
const withoutTls = new WeakSet<Endpoint>();

export function sslOption({ mode, profile, ...files }: Tls): ConnectionOptions["ssl"] {
  if (mode === "disabled") return undefined;
  const verifyIdentity = mode === "verify_identity";
  if (profile && !verifyIdentity) return profile;
  return { ...files, rejectUnauthorized: mode.startsWith("verify"), verifyIdentity };
}

function openSocket({ host, port, socket }: Endpoint): Socket {
  if (socket) return connect(socket);
  const options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
  // mysql2 does not tell TLS an IP address, so Node would check the certificate against "localhost".
  return Object.assign(connect({ host, port, ...options }), { _host: host });
}

const timeoutError = (): Error =>
  Object.assign(new Error("connect ETIMEDOUT"), { code: "ETIMEDOUT" });

async function openThrough(
  tunnel: Tunnel,
  { host, port }: Endpoint,
  timeoutMs: number,
): Promise<Socket> {
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(timeoutError()), timeoutMs);
  const opening = tunnel.openBefore(deadline.signal, host, port);
  return Object.assign(await opening.finally(() => clearTimeout(timer)), { _host: host });
}

async function logIn(endpoint: Endpoint, tls: Tls, timeoutMs: number): Promise<Link> {
  const { default: mysql } = await import("mysql2");
  const password = await passwordFor(endpoint, timeoutMs);
  const { tunnel } = endpoint;
  const socket = tunnel ? await openThrough(tunnel, endpoint, timeoutMs) : openSocket(endpoint);
  const connection = mysql.createConnection({
    stream: socket,
    host: endpoint.host,
    socketPath: endpoint.socket,
    user: endpoint.user,
    password,
    database: endpoint.database ?? undefined,
    ssl: sslOption(tls),
    enableCleartextPlugin: endpoint.allowsCleartext,
    allowPublicKeyRetrieval: endpoint.allowsKeyRetrieval ?? false,
    connectTimeout: 0,
    connectAttributes: { program_name: PROGRAM_NAME },
    charset: "UTF8MB4_GENERAL_CI",
    flags: ["-IGNORE_SPACE"],
    // Values arrive as bytes, and never pass through a JS number or Date.
    typeCast: false,
    rowsAsArray: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    trace: false,
  });
  const timer = setTimeout(() => socket.destroy(timeoutError()), timeoutMs);
  try {
    const row = await new Promise<unknown>((resolve, reject) => {
      // Without a listener, an error on an idle connection would end the process.
      connection.on("error", (error) => {
        log.debug(`${serverAddress(endpoint)}: ${messageOf(error)}`);
        socket.destroy();
        reject(error);
      });
      connection.query(READ_FACTS, (error, rows) =>
        error ? reject(error) : resolve((rows as unknown[])[0]),
      );
    });
    return { connection, socket, facts: factsOf((row as (Buffer | null)[]).map(String)) };
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

async function logInAsAllowed(endpoint: Endpoint, timeoutMs: number): Promise<Link> {
  const { tls } = endpoint;
  if (!withoutTls.has(endpoint)) {
    try {
      return await logIn(endpoint, tls, timeoutMs);
    } catch (error) {
      if (tls.mode !== "preferred" || systemCodeOf(error) !== "HANDSHAKE_NO_SSL_SUPPORT")
        throw error;
      withoutTls.add(endpoint);
    }
  }
  return logIn(endpoint, { mode: "disabled" }, timeoutMs).catch((error: unknown) => {
    // The server may have been given TLS since.
    withoutTls.delete(endpoint);
    throw error;
  });
}

/** Opens a connection outside any pool. This is where mysql2 is first loaded. */
export function dial(endpoint: Endpoint, timeoutMs: number): Promise<Link> {
  return logInAsAllowed(endpoint, timeoutMs).catch((error: unknown) =>
    Promise.reject(toConnectError(error, endpoint)),
  );
}

/** Says goodbye, so that the server logs no aborted connection. It never fails. */
export function hangUp({ connection, socket }: Link): Promise<void> {
  if (socket.destroyed) return Promise.resolve();
  return new Promise((resolve) => {
    const timer = setTimeout(() => socket.destroy(), GOODBYE_MS);
    socket.once("close", () => {
      clearTimeout(timer);
      resolve();
    });
    connection.end(() => undefined);
  });
}
