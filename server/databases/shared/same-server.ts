import type { Database } from "../../../contracts/engine";
import { isLoopback } from "../../base/loopback";

/** Hosts with their ports. All the names of this machine count as one. */
function hostsOf({ server }: Database): string[] {
  return server.address.split(",").map((address) => {
    const host = address.replace(/:\d+$/, "");
    const port = address.slice(host.length);
    return `${isLoopback(host.replace(/^\[|\]$/g, "")) ? "localhost" : host.toLowerCase()}${port}`;
  });
}

/** A port that is left out may be the one that the other URL spells. */
export function mayShareServer(one: Database, other: Database): boolean {
  if (one.capabilities.dialect !== other.capabilities.dialect) return false;
  const isSame = (a: string, b: string): boolean => a === b || a.startsWith(`${b}:`);
  return hostsOf(one).some((a) => hostsOf(other).some((b) => isSame(a, b) || isSame(b, a)));
}
