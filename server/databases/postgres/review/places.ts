import type { RowPlaces } from "../../../../contracts/review";
import { isLoopback } from "../../../base/loopback";
import { shadowUrlFor } from "../../shared/shadow-url";
import { type Endpoint, resolveSideEndpoint, serverAddress } from "../connection/endpoint";

/** A host that starts with a slash is the folder of a Unix socket. */
function isOnThisMachine(endpoint: Endpoint): boolean {
  if (endpoint.tunnel) return false;
  return [endpoint, ...endpoint.fallbacks].every(
    ({ host, address = host }) => address.startsWith("/") || isLoopback(address),
  );
}

/** Where a rehearsal with data would take the rows from, and where it would put them. */
export function rowPlaces(target: Endpoint): RowPlaces {
  const shadowUrl = shadowUrlFor("postgresql");
  const shadow = shadowUrl ? resolveSideEndpoint(shadowUrl, process.cwd(), process.env) : undefined;
  return {
    isTargetLocal: isOnThisMachine(target),
    remoteScratch: shadow && !isOnThisMachine(shadow) ? serverAddress(shadow) : null,
  };
}
