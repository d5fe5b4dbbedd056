// The server of `studio proxy`. It has nothing of the studio's pages or API, so the token that an
// application holds opens nothing else.
import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { type WebSocket, WebSocketServer } from "ws";
import type { EdgeClient, EdgeLimits } from "../../../contracts/edge";
import { checkRequestOrigin } from "../../access/request-origin";
import { errorMessage } from "../../base/postgres-wire";
import { NeonSession, type Relays } from "../../proxy/neon-login";
import type { Targets } from "../../proxy/targets";
import { listen } from "../listen";
import { MAX_REQUEST_BYTES, PROXY_HOST, requestHandler } from "./requests";

const LOGIN_MS = 10_000;

export interface RunningProxy {
  /** The host and port. */
  address: string;
  /** Waits up to the given time for the requests under way. */
  stop(graceMs: number): Promise<void>;
}

function serveSocket(socket: WebSocket, relays: Relays): void {
  const client: EdgeClient = {
    send: (bytes) => new Promise((resolve) => socket.send(bytes, () => resolve())),
    close() {
      socket.resume();
      socket.close();
    },
  };
  const session = new NeonSession(relays, client);
  const loginTimer = setTimeout(() => relays.sessions.has(session) || socket.terminate(), LOGIN_MS);
  let turn = Promise.resolve();
  let waiting = 0;
  async function fail(error: unknown): Promise<void> {
    await client.send(errorMessage(error, "FATAL"));
    session.close();
    client.close();
  }
  socket.on("message", (chunk: Buffer) => {
    // The client is read no faster than the database takes its messages.
    if (waiting++ > 0) socket.pause();
    turn = turn
      .then(() => session.receive(chunk).catch(fail))
      .then(() => void (--waiting === 0 && socket.resume()));
  });
  socket.on("error", () => socket.terminate());
  socket.on("close", () => {
    clearTimeout(loginTimer);
    session.close();
  });
}

export async function startProxyServer(
  targets: Targets,
  wantedPort: number,
  { maxSockets }: EdgeLimits,
): Promise<RunningProxy> {
  const server = createServer({ keepAliveTimeout: 65_000 }, requestHandler(targets));
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_REQUEST_BYTES });
  const relays: Relays = {
    targets,
    sessions: new Set(),
    maxSessions: maxSockets,
    maxMessageBytes: MAX_REQUEST_BYTES,
  };
  server.on("upgrade", (request, socket, head) => {
    socket.on("error", () => socket.destroy());
    if (checkRequestOrigin(request, PROXY_HOST)) socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    else sockets.handleUpgrade(request, socket, head, (opened) => serveSocket(opened, relays));
  });
  const port = await listen(server, PROXY_HOST, wantedPort);
  return {
    address: `${PROXY_HOST}:${port}`,
    async stop(graceMs) {
      const closed = once(server.close(), "close");
      for (const socket of sockets.clients) socket.terminate();
      await Promise.race([closed, sleep(graceMs, undefined, { ref: false })]);
      server.closeAllConnections();
    },
  };
}
