import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect, createServer, type Server, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import type { Client } from "ssh2";
import type { DatabaseSettings, Share } from "../../../../contracts/engine";
import { cancelledError } from "../../../base/errors";
import { ownFile } from "../../../base/own-file";
import { urlError } from "../url-parts";
import { logIn, type SshServer, sshError, sshServerOf } from "./log-in";

/** A local socket that leads to one host and port behind the SSH server. */
interface Route {
  path: string;
  listener: Server;
  /** Channels that were opened for connections which are about to arrive. */
  ready: Duplex[];
}

/** A little less than a connection's own limit, so that the error names the SSH server. */
const SHARE_OF_TIMEOUT = 0.9;
const DEFAULT_TIMEOUT_MS = 5000;
/** The SSH server's own try at the database can take minutes. */
const CHANNEL_TIMEOUT_MS = 30_000;

/** Joins two streams until either ends. What was written by then still arrives. */
export function joinStreams(near: Socket, far: Duplex): void {
  near.on("error", () => undefined).once("close", () => far.destroy());
  far.on("error", () => near.destroy()).once("close", () => near.destroySoon());
  near.pipe(far).pipe(near);
  if (near.destroyed) far.destroy();
}

/**
 * One SSH connection, opened at the first use and again after it is lost. Drivers get real sockets
 * to it, in a folder that only this user can enter. No port is opened for them.
 */
export class Tunnel {
  private client: Promise<Client> | undefined;
  private readonly routes = new Map<string, Route>();
  private folder: string | undefined;
  private isClosed = false;

  constructor(
    private readonly ssh: SshServer,
    private readonly timeoutMs: number,
  ) {}

  /** Rejects with the reason if the SSH server cannot be used. */
  connected(): Promise<Client> {
    if (this.isClosed) return Promise.reject(cancelledError());
    if (this.client) return this.client;
    const attempt = logIn(this.ssh, this.timeoutMs);
    const forget = (): void => {
      if (this.client === attempt) this.client = undefined;
    };
    attempt.then(
      (client) => client.on("end", forget).on("close", forget).on("error", forget),
      forget,
    );
    this.client = attempt;
    return attempt;
  }

  private async openChannel(host: string, port: number): Promise<Duplex> {
    const client = await this.connected();
    return new Promise((resolve, reject) => {
      let isLate = false;
      const fail = (reason: string): void =>
        reject(
          sshError(
            this.ssh,
            "connection_refused",
            `The SSH server did not connect to ${host}:${port}: ${reason.trim()}`,
            "The URL must name the database as the SSH server sees it, and that server must allow TCP forwarding.",
          ),
        );
      const timer = setTimeout(() => {
        isLate = true;
        fail("It gave no answer.");
      }, CHANNEL_TIMEOUT_MS).unref();
      client.forwardOut("127.0.0.1", 0, host, port, (error, channel) => {
        clearTimeout(timer);
        if (error) return fail(error.message);
        channel.on("error", () => undefined);
        if (isLate) channel.destroy();
        else resolve(channel);
      });
    });
  }

  private newPath(): string {
    if (process.platform === "win32") return `\\\\.\\pipe\\sluice-${randomUUID()}`;
    this.folder ??= mkdtempSync(join(tmpdir(), "sluice-ssh-"));
    return join(this.folder, String(this.routes.size));
  }

  private routeTo(host: string, port: number): Route {
    const key = `${host.toLowerCase()}:${port}`;
    const known = this.routes.get(key);
    if (known) return known;
    const ready: Duplex[] = [];
    const listener = createServer({ allowHalfOpen: true }, (socket) => {
      socket.on("error", () => undefined);
      Promise.resolve(ready.shift() ?? this.openChannel(host, port)).then(
        (channel) => joinStreams(socket, channel),
        () => socket.destroy(),
      );
    });
    const path = this.newPath();
    // A failure to listen shows as a failure to connect.
    listener
      .on("error", () => undefined)
      .listen(path)
      .unref();
    const route = { path, listener, ready };
    this.routes.set(key, route);
    return route;
  }

  /** A connected socket to a host as the SSH server sees it. */
  async open(host: string, port: number): Promise<Socket> {
    // The channel comes first, so that a failure can be explained.
    const channel = await this.openChannel(host, port);
    if (this.isClosed) throw cancelledError();
    const { path, ready } = this.routeTo(host, port);
    ready.push(channel);
    const socket = connect(path);
    await once(socket, "connect");
    return socket.on("error", () => undefined);
  }

  /** The same, given up when the signal aborts. */
  openBefore(deadline: AbortSignal, host: string, port: number): Promise<Socket> {
    return new Promise((resolve, reject) => {
      deadline.addEventListener("abort", () => reject(deadline.reason));
      this.open(host, port).then(
        (socket) => (deadline.aborted ? socket.destroy() : resolve(socket)),
        reject,
      );
    });
  }

  /**
   * The variables with which a Node program reaches the hosts that the studio has reached. It keeps
   * their real names, so its TLS checks the right one.
   */
  childEnvironment(): Record<string, string> {
    const paths = [...this.routes].map(([address, { path }]) => [address, path]);
    const preload = `--require ${JSON.stringify(ownFile("bin/through-tunnel.cjs"))}`;
    return {
      SLUICE_TUNNEL_ROUTES: JSON.stringify(Object.fromEntries(paths)),
      NODE_OPTIONS: `${preload} ${process.env.NODE_OPTIONS ?? ""}`.trim(),
    };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const { listener } of this.routes.values()) listener.close();
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
    const client = await this.client?.catch(() => undefined);
    client?.end();
    // Over a dead network the server's goodbye never comes.
    setTimeout(() => client?.destroy(), 1000).unref();
  }
}

/** The databases with the same `ssh` share one. */
export function tunnelFor({ ssh, root, pool }: DatabaseSettings, share: Share): Tunnel | undefined {
  if (!ssh) return undefined;
  const server = sshServerOf(ssh, root);
  const timeoutMs = SHARE_OF_TIMEOUT * (pool.connectTimeoutMs ?? DEFAULT_TIMEOUT_MS);
  return share(`tunnel ${JSON.stringify(server)}`, () => new Tunnel(server, timeoutMs));
}

/** "localhost" behind one SSH server is not "localhost" behind another, so they share nothing. */
export function shareBehind({ ssh }: DatabaseSettings, share: Share): Share {
  return ssh ? (key, create) => share(`${JSON.stringify(ssh)} ${key}`, create) : share;
}

export function socketThroughTunnelError(): Error {
  return urlError(
    "It leads to a Unix socket, and the SSH tunnel carries only TCP.",
    "Name the host and port that the SSH server sees, such as 127.0.0.1.",
  );
}
