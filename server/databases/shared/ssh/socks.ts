// MongoDB's driver opens its own sockets, to whichever members a replica set names. The only way
// to redirect them is a SOCKS5 proxy (RFC 1928), so this is one, on loopback and with a password.

import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { joinStreams, type Tunnel } from "./tunnel";

export interface SocksProxy {
  /** By the driver's names for them. */
  options: { proxyHost: string; proxyPort: number; proxyUsername: string; proxyPassword: string };
  close(): void;
}

const VERSION = 5;
const PASSWORD_METHOD = 2;
const CONNECT = 1;
const ADDRESS = { ipv4: 1, name: 3, ipv6: 4 };
const REPLY = { ok: 0, refused: 5 };
const HANDSHAKE_MS = 30_000;

const reply = (code: number): Buffer => Buffer.of(VERSION, code, 0, ADDRESS.ipv4, 0, 0, 0, 0, 0, 0);

async function read(socket: Socket, length: number): Promise<Buffer> {
  for (;;) {
    const bytes: Buffer | null = length === 0 ? Buffer.alloc(0) : socket.read(length);
    if (bytes?.length === length) return bytes;
    if (bytes || socket.readableEnded) throw new Error("The client hung up.");
    await once(socket, "readable");
  }
}

const readByte = async (socket: Socket): Promise<number> => (await read(socket, 1)).readUInt8();
const readCounted = async (socket: Socket): Promise<Buffer> => read(socket, await readByte(socket));

async function checkPassword(socket: Socket, password: Buffer): Promise<void> {
  if ((await readByte(socket)) !== VERSION) throw new Error("It is not SOCKS5.");
  await readCounted(socket);
  socket.write(Buffer.of(VERSION, PASSWORD_METHOD));
  await readByte(socket);
  await readCounted(socket);
  const given = await readCounted(socket);
  if (given.length !== password.length || !timingSafeEqual(given, password))
    throw new Error("The password is wrong.");
  socket.write(Buffer.of(1, 0));
}

async function readHost(socket: Socket, kind: number | undefined): Promise<string> {
  if (kind === ADDRESS.name) return (await readCounted(socket)).toString();
  if (kind === ADDRESS.ipv4) return (await read(socket, 4)).join(".");
  const groups = (await read(socket, 16)).toString("hex").replace(/(.{4})(?!$)/g, "$1:");
  // In its short form, as a URL has it.
  return new URL(`http://[${groups}]`).hostname.slice(1, -1);
}

async function serve(socket: Socket, tunnel: Tunnel, password: Buffer): Promise<void> {
  socket.on("error", () => undefined).setTimeout(HANDSHAKE_MS, () => socket.destroy());
  await checkPassword(socket, password);
  const [, command, , kind] = await read(socket, 4);
  const host = await readHost(socket, kind);
  const port = (await read(socket, 2)).readUInt16BE();
  const far = command === CONNECT && (await tunnel.open(host, port).catch(() => undefined));
  if (!far) return void socket.end(reply(REPLY.refused));
  socket.setTimeout(0).write(reply(REPLY.ok));
  joinStreams(socket, far);
}

export async function startSocksProxy(tunnel: Tunnel): Promise<SocksProxy> {
  const proxyPassword = randomBytes(24).toString("hex");
  const server = createServer({ noDelay: true }, (socket) => {
    serve(socket, tunnel, Buffer.from(proxyPassword)).catch(() => socket.destroy());
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const proxyPort = (server.address() as AddressInfo).port;
  return {
    options: { proxyHost: "127.0.0.1", proxyPort, proxyUsername: "studio", proxyPassword },
    close: () => void server.close(),
  };
}
