import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { StudioError, systemCodeOf } from "../base/errors";

const DEFAULT_PORT = 5555;
const PORTS_TO_TRY = 100;

/**
 * Binds the given port, or else the first free one from the default up. Returns the port it got.
 */
export async function listen(
  server: Server,
  host: string,
  wanted: number | undefined,
): Promise<number> {
  for (let port = wanted ?? DEFAULT_PORT; ; port++) {
    try {
      await once(server.listen(port, host), "listening");
      return (server.address() as AddressInfo).port;
    } catch (error) {
      const taken = systemCodeOf(error) === "EADDRINUSE";
      if (taken && wanted === undefined && port < DEFAULT_PORT + PORTS_TO_TRY) continue;
      throw new StudioError({
        code: "port_unavailable",
        message: `Cannot listen on ${host}:${port}.`,
        why: taken
          ? "Another program is using that port."
          : `The system answered ${systemCodeOf(error)}.`,
        fix: taken
          ? "Choose another --port, or leave it out to take the next free one."
          : "Check --host and --port.",
      });
    }
  }
}
