import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { changeUrl } from "./database";

/** A loopback proxy in front of a test database, which can stall or cut its connections. */
export async function startProxy(url: string, hostname = "127.0.0.1") {
  const sockets = new Set<Socket>();
  const faults = { stalled: false, delayMs: 0, cutAfter: undefined as string | undefined };
  const server = createServer((client) => {
    const upstream = connect(Number(new URL(url).port), "127.0.0.1");
    let cutting = false;
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket
        .on("error", () => undefined)
        .on("close", () => (socket === client ? upstream : client).destroy());
    }
    client.on("data", (data) => {
      if (faults.cutAfter && data.includes(faults.cutAfter)) {
        cutting = true;
        faults.cutAfter = undefined;
      }
      if (faults.delayMs) setTimeout(() => upstream.write(data), faults.delayMs);
      else if (!faults.stalled) upstream.write(data);
    });
    // The server has acted by the time it answers; it is the answer that is lost.
    upstream.on("data", (data) =>
      cutting ? client.destroy() : faults.stalled || client.write(data),
    );
  });
  await once(server.listen(0, hostname), "listening");
  function cut() {
    for (const socket of sockets) socket.destroy();
  }
  return {
    url: changeUrl(url, { hostname, port: String(server.address().port) }),
    faults,
    cut,
    openSockets: () => [...sockets].filter((socket) => !socket.destroyed).length,
    close() {
      cut();
      server.close();
    },
  };
}
