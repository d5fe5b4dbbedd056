import { onTestFinished } from "vitest";
import WebSocket from "ws";
import { serveProxy } from "../../server/http/proxy/serve-proxy";
import { startStudio, stopStudio } from "../../server/operations/lifecycle";
import { neon } from "../tools/edge-drivers/drivers.js";
import { createProject } from "./project";
import { packageRoot } from "./server";

/** With characters that a URL must escape. */
export const PROXY_TOKEN = "to/ken+%41=";

/** Does what the printed lines do. Node 20 has no WebSocket of its own. */
export function pointNeonAt(address: string) {
  Object.assign(neon.neonConfig, {
    fetchEndpoint: `http://${address}/sql`,
    wsProxy: () => `${address}/v2`,
    useSecureWebSocket: false,
    webSocketConstructor: WebSocket,
  });
}

/** A proxy in this process, until the test ends. */
export async function startEdgeProxy(databases: object, proxy = {}) {
  const cwd = createProject({ "studio.config.json": JSON.stringify({ databases, proxy }) });
  const studio = await startStudio({ cwd, env: {}, packageRoot, readOnly: false });
  const served = await serveProxy(studio, 0, { STUDIO_TOKEN: PROXY_TOKEN });
  onTestFinished(async () => {
    await served.stop(0);
    await stopStudio(studio);
  });
  pointNeonAt(served.address);
  return { ...served, url: served.databases[0].connectionString };
}

export const rejection = (work: PromiseLike<unknown>) =>
  work.then(
    () => Promise.reject(new Error("It did not fail.")),
    (error) => error,
  );
