import { once } from "node:events";
import { databasePath } from "../lib/paths";
import type { Handler } from "../server/http/gate";
import { type RunningServer, startHttpServer } from "../server/http/http-server";
import {
  type ServedDatabase,
  type ServedProxy,
  serveProxy,
} from "../server/http/proxy/serve-proxy";
import { currentStudio, greetDatabases, startSampling } from "../server/operations/lifecycle";
import { openProject, stopSignal, usageError } from "./context";
import { type LaunchFlags, loadNext, shutDown } from "./launch";
import { Output, styled } from "./output";

const DRAIN_MS = 5000;

function codeFor({ protocol, connectionString }: ServedDatabase, address: string): string[] {
  const url = JSON.stringify(connectionString);
  if (protocol === "planetscale")
    return [
      'import { Client } from "@planetscale/database";',
      `const client = new Client({ url: ${url} });`,
    ];
  return [
    'import { neon, neonConfig } from "@neondatabase/serverless";',
    `neonConfig.fetchEndpoint = "http://${address}/sql";`,
    `neonConfig.wsProxy = () => "${address}/v2";`,
    "neonConfig.useSecureWebSocket = false;",
    `const sql = neon(${url});`,
  ];
}

function describe({ address, databases, refused }: ServedProxy, monitoringUrl: string): string {
  const served = databases.flatMap((database) => [
    "",
    styled("bold", database.name) + (database.readOnly ? " (read-only)" : ""),
    ...codeFor(database, address).map((line) => `  ${line}`),
  ]);
  return [
    `The proxy is listening on ${styled("cyan", `http://${address}`)}. Paste this into your application:`,
    ...served,
    "",
    ...refused.map(({ name, why }) => `${name} is not served. ${why}`),
    `Watch its pool at ${styled("cyan", monitoringUrl)}`,
    ...(process.env.STUDIO_TOKEN
      ? []
      : ["The password changes at each start. Set STUDIO_TOKEN to keep one."]),
  ].join("\n");
}

/** The studio's pages, with a port and a token of their own. They load when they are first asked for. */
function startPages(): Promise<RunningServer> {
  const host = "127.0.0.1";
  let app: Promise<Handler> | undefined;
  return startHttpServer({
    host,
    port: 0,
    dev: false,
    token: undefined,
    ingestToken: undefined,
    loadApp: async (port, upgrades) => async (request, response) => {
      app ??= loadNext(false, host, port, upgrades);
      return (await app)(request, response);
    },
  });
}

/** It runs until it gets a stop signal. */
export async function proxy(flags: LaunchFlags): Promise<void> {
  if (flags.demo) throw usageError("--demo is for the studio.", 'Start it with "studio --demo".');
  if (flags.host !== "127.0.0.1")
    throw usageError("The proxy listens only on 127.0.0.1.", "Leave out --host.");
  const out = new Output(flags);
  const stopped = stopSignal();
  let served: ServedProxy | undefined;
  let pages: RunningServer | undefined;
  try {
    out.warn(await openProject(flags, { onlyNamed: true }));
    served = await serveProxy(currentStudio(), flags.port, process.env);
    pages = await startPages();
    greetDatabases(stopped);
    startSampling();
    const { address, databases, refused } = served;
    const monitoring = new URL(pages.url);
    monitoring.pathname = databasePath(databases[0]?.name ?? "", "monitoring");
    out.essential(
      { url: `http://${address}`, databases, refused, monitoringUrl: monitoring.href },
      describe(served, monitoring.href),
    );
    if (!stopped.aborted) await once(stopped, "abort");
    out.progress("Stopping…");
  } finally {
    await served?.stop(DRAIN_MS);
    await shutDown(pages);
  }
}
