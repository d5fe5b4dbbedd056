import { once } from "node:events";
import { createServer, type Server } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { issueIngestToken } from "../access/ingest-token";
import { issueLaunchToken } from "../access/launch-token";
import { log } from "../base/log";
import { isLoopback } from "../base/loopback";
import type { Authenticator } from "./authenticator";
import { withDirectReads } from "./direct-reads";
import { gate, type Handler } from "./gate";
import { listen } from "./listen";
import { checkAccess, localAuthenticator } from "./local-authenticator";
import { withRowsFirst } from "./rows-first";
import { answerUnreadable, MAX_HEADER_BYTES } from "./unreadable-request";

export interface HttpOptions {
  host: string;
  dev: boolean;
  /** For team mode, which has no launch token. */
  createAuthenticator?: ((origin: string) => Authenticator) | undefined;
  port: number | undefined;
  token: string | undefined;
  ingestToken: string | undefined;
  /** Loads the app. WebSocket upgrades that pass the gate are emitted on `upgrades`. */
  loadApp(port: number, upgrades: Server): Promise<Handler>;
}

export interface RunningServer {
  /** With the launch token, if there is one. */
  url: string;
  /** Settles when the app has loaded. Requests that come earlier wait for it. */
  ready: Promise<unknown>;
  /** Takes no more connections, and waits up to the given time for the requests under way. */
  drain(graceMs: number): Promise<void>;
  /** Cuts whatever is still connected. */
  disconnect(): void;
}

function hostInLinks(host: string): string {
  if (host === "0.0.0.0" || host === "::") return "127.0.0.1";
  return host.includes(":") ? `[${host}]` : host;
}

export async function startHttpServer(options: HttpOptions): Promise<RunningServer> {
  const { host } = options;
  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES, keepAliveTimeout: 65_000 });
  server.on("clientError", answerUnreadable);
  const port = await listen(server, host, options.port);
  const origin = `http://${hostInLinks(host)}:${port}`;
  const token = options.createAuthenticator ? undefined : issueLaunchToken(port, options.token);
  issueIngestToken(options.ingestToken);
  if (token && !isLoopback(host))
    log.warn(
      `Listening on ${host}: other machines can reach the studio, and its token travels unencrypted.`,
    );

  const upgrades = createServer();
  const app = options.loadApp(port, upgrades);
  const toApp: Handler = async (request, response) => (await app)(request, response);
  const handle = gate(
    options.createAuthenticator?.(origin) ?? localAuthenticator(host),
    options.dev,
    // Only the app reloads an operation whose source has changed.
    options.dev ? toApp : withDirectReads(withRowsFirst(toApp)),
  );
  const underWay = new Set<Promise<unknown>>();
  server.on("request", (request, response) => {
    const done: Promise<unknown> = once(response, "close")
      .catch(() => undefined)
      .then(() => underWay.delete(done));
    underWay.add(done);
    void handle(request, response);
  });
  // Only hot reloading uses a WebSocket.
  server.on("upgrade", (request, socket, head) => {
    if (
      !options.dev ||
      checkAccess(request, host) ||
      !upgrades.emit("upgrade", request, socket, head)
    )
      socket.destroy();
  });

  return {
    url: token ? `${origin}/?token=${encodeURIComponent(token)}` : `${origin}/`,
    ready: app,
    async drain(graceMs) {
      if (server.listening) server.close();
      await Promise.race([Promise.all(underWay), sleep(graceMs, undefined, { ref: false })]);
    },
    disconnect: () => server.closeAllConnections(),
  };
}
