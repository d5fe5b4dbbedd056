import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";
import { changeUrl } from "./database";

/** The head of BackendKeyData, which the process id follows. */
const KEY_DATA = Buffer.from([0x4b, 0, 0, 0, 12]);

/**
 * The URL of a proxy that gives each client a backend of its own, but announces another process id,
 * as Neon's does.
 */
export async function startRenumberingProxy(url: string) {
  const server = createServer((client) => {
    const upstream = connect(Number(new URL(url).port), "127.0.0.1");
    let isAnnounced = false;
    client.on("error", () => undefined).on("close", () => upstream.destroy());
    upstream.on("error", () => undefined).on("close", () => client.destroy());
    client.on("data", (data) => upstream.write(data));
    upstream.on("data", (data: Buffer) => {
      const at = isAnnounced ? -1 : data.indexOf(KEY_DATA);
      if (at !== -1) data.writeInt32BE(-7, at + KEY_DATA.length);
      isAnnounced ||= at !== -1;
      client.write(data);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return changeUrl(url, { port: String(server.address().port) });
}
