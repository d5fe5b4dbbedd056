import { existsSync } from "node:fs";
import type { Reading } from "./keywords";
import { type Transport, transportsFor } from "./tls";
import { invalidUrl, type Keywords } from "./url";

/** One of a URL's hosts. */
export interface Server {
  /** A name, an IP address, or the folder of a Unix socket. */
  host: string;
  /**
   * Where to connect instead of looking up `host`, which still names the server in certificates and
   * password files.
   */
  address: string | undefined;
  port: number;
  transports: Transport[];
}

export const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];

/**
 * Undefined for a server that is reached over TCP. A folder that starts with "@" is in Linux's
 * abstract namespace.
 */
export function socketPathOf({
  host,
  address,
  port,
}: Omit<Server, "transports">): string | undefined {
  if (address || !/^[/@]/.test(host)) return undefined;
  return `${host.replace(/^@/, "\0")}/.s.PGSQL.${port}`;
}

function defaultHost(port: number): string {
  return SOCKET_FOLDERS.find((folder) => existsSync(`${folder}/.s.PGSQL.${port}`)) ?? "localhost";
}

function placesIn(keywords: Keywords): Omit<Server, "transports">[] {
  const listOf = (name: string): string[] => keywords.get(name)?.split(",") ?? [];
  const hosts = listOf("host");
  const addresses = listOf("hostaddr");
  const ports = listOf("port");
  const count = addresses.length || hosts.length || 1;
  if (hosts.length > 0 && hosts.length !== count)
    throw invalidUrl(
      "Its lists of host and hostaddr differ in length.",
      "Give one hostaddr for each host.",
    );
  if (ports.length > 1 && ports.length !== count)
    throw invalidUrl(
      "Its lists of hosts and ports differ in length.",
      "Give one port, or one for each host.",
    );
  return Array.from({ length: count }, (_, index) => {
    const port = Number(ports[ports.length > 1 ? index : 0] || 5432);
    const address = addresses[index] || undefined;
    return { host: hosts[index] || address || defaultHost(port), address, port };
  });
}

/** The URL's servers in its order. There is at least one. */
export function serversIn(keywords: Keywords, reading: Reading): [Server, ...Server[]] {
  const places = placesIn(keywords);
  if (keywords.has("requirepeer") && places.some(socketPathOf))
    throw invalidUrl(
      "requirepeer asks for something that the studio cannot give. It cannot tell which user owns the other end of a socket.",
      "Remove it, or connect over TCP with sslmode=verify-full.",
    );
  // As in libpq, a Unix socket never uses TLS.
  const overTcp = places.every(socketPathOf) ? [] : transportsFor(keywords, reading);
  const servers = places.map(
    (place): Server => ({ ...place, transports: socketPathOf(place) ? [false] : overTcp }),
  );
  return servers as [Server, ...Server[]];
}
