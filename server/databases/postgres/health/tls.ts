import type { Socket } from "node:net";
import { isLoopback } from "../../../base/loopback";
import type { PostgresCheck } from "./check";

export const tls: PostgresCheck = {
  id: "tls",
  title: "TLS",
  group: "server",
  // By the socket: behind a pooler or proxy, the server knows only of the last hop.
  async run(session) {
    const socket = session.driver.connection.stream as Socket & { encrypted?: boolean };
    if (socket.encrypted) return { summary: "The connection is encrypted.", findings: [] };
    const address = socket.remoteAddress?.replace(/^::ffff:/, "");
    if (!address || isLoopback(address))
      return { summary: "The connection does not leave this machine.", findings: [] };
    const offered = (await session.value("SELECT current_setting('ssl')")) === "on";
    const enable =
      "-- Install a certificate, and then:\nALTER SYSTEM SET ssl = on;\nSELECT pg_reload_conf();\n";
    const fix = `${offered ? "" : enable}-- Add sslmode=verify-full to the connection URL.`;
    return {
      summary: "",
      findings: [
        {
          severity: "warn",
          object: session.driver.host,
          message: "Queries and rows cross the network unencrypted.",
          fix,
        },
      ],
    };
  },
};
