import { once } from "node:events";
import type { Server } from "node:http";
import { messageOf } from "../server/base/errors";
import { log, logAsJson } from "../server/base/log";
import type { Handler } from "../server/http/gate";
import { type RunningServer, startHttpServer } from "../server/http/http-server";
import { withStaticFiles } from "../server/http/static-files";
import { describeDatabases } from "../server/operations/choices";
import { listDatabases, openDemo } from "../server/operations/databases";
import {
  asUrl,
  greetDatabases,
  localCaller,
  looksLikeUrl,
  startSampling,
  stopStudio,
  windDown,
} from "../server/operations/lifecycle";
import { followScratchDatabases } from "../server/operations/scratch";
import { chosenLines, offerLines } from "./choices";
import { type CommonFlags, openProject, packageRoot, stopSignal, usageError } from "./context";
import { requireNext } from "./next-runtime";
import { Output, styled } from "./output";

export interface LaunchFlags extends CommonFlags {
  port?: number;
  host: string;
  open: boolean;
  dev?: boolean;
  demoFallback?: boolean;
}

const DRAIN_MS = 5000;
const LAST_ANSWERS_MS = 1000;

export async function loadNext(
  dev: boolean,
  hostname: string,
  port: number,
  httpServer: Server,
): Promise<Handler> {
  // Set here, since the project's .env may say otherwise for its own application.
  Object.assign(process.env, {
    NODE_ENV: dev ? "development" : "production",
    NEXT_TELEMETRY_DISABLED: "1",
  });
  const next = requireNext(dev);
  const app = next({
    dev,
    dir: packageRoot,
    hostname,
    port,
    httpServer,
    quiet: true,
    webpack: true,
  });
  // Next prints its config to stdout even when quiet, but stdout is for the command's result.
  const { log: print } = console;
  Object.assign(console, { log: (...parts: unknown[]) => log.debug(parts.join(" ")) });
  await app.prepare().finally(() => Object.assign(console, { log: print }));
  return dev ? app.getRequestHandler() : withStaticFiles(packageRoot, app.getRequestHandler());
}

async function openBrowser(url: string): Promise<void> {
  const { default: open } = await import("open");
  const note = (error: unknown): void =>
    log.warn(`Could not open a browser (${messageOf(error)}). Open the link yourself.`);
  await open(url).then((child) => child.on("error", note), note);
}

export async function shutDown(server: RunningServer | undefined): Promise<void> {
  await Promise.all([server?.drain(DRAIN_MS), windDown(DRAIN_MS)]);
  await stopStudio();
  // Requests that were cut short still get to send their error.
  await server?.drain(LAST_ANSWERS_MS);
  server?.disconnect();
}

/** The database that the argument or --db names. Refuses flags that contradict each other. */
function requestedDatabase(argument: string | undefined, flags: LaunchFlags): string | undefined {
  const url = argument && asUrl(argument, process.cwd());
  if (url !== undefined && !looksLikeUrl(url))
    throw usageError(
      `"${url}" is neither a command nor a database URL, and no file has that path.`,
      'See "studio --help".',
    );
  if (url && flags.db && argument !== flags.db)
    throw usageError("There is both a URL and --db, and they differ.", "Leave out one of them.");
  const db = url ?? flags.db;
  if (flags.demo && db)
    throw usageError(
      "--demo brings its own databases.",
      "Leave out either --demo or the database.",
    );
  return db;
}

/** Local mode. It runs until it gets a stop signal. */
export async function launch(url: string | undefined, flags: LaunchFlags): Promise<void> {
  const db = requestedDatabase(url, flags);
  const out = new Output(flags);
  const caller = localCaller();
  const dev = flags.dev ?? false;
  const stopped = stopSignal();
  let server: RunningServer | undefined;
  try {
    out.warn(
      await openProject({ ...flags, db }, { ignoreProject: flags.demo ?? false, onlyNamed: true }),
    );
    const { offers } = await listDatabases(caller, {});
    const databases = await describeDatabases();
    out.preface({ databases, offers }, [...databases.flatMap(chosenLines), ...offerLines(offers)]);
    const wantsDemo = flags.demo || (flags.demoFallback && databases.length + offers.length === 0);
    if (wantsDemo) out.progress("Starting the demo databases…");
    let demo: Promise<{ folder: string }> | undefined;
    server = await startHttpServer({
      host: flags.host,
      port: flags.port,
      token: process.env.STUDIO_TOKEN,
      ingestToken: process.env.STUDIO_INGEST_TOKEN,
      dev,
      async loadApp(port, upgrades) {
        demo = wantsDemo ? openDemo(caller, {}) : undefined;
        // Requests wait for the demo too, so a script that waits for /healthz finds it complete.
        const [app] = await Promise.all([loadNext(dev, flags.host, port, upgrades), demo]);
        return app;
      },
    });
    await server.ready;
    const folder = (await demo)?.folder;
    if (stopped.aborted) return;

    greetDatabases(stopped);
    await followScratchDatabases();
    startSampling(undefined, new URL(server.url).origin);
    out.essential(
      { url: server.url, demo: folder },
      `${styled("bold", "Sluice Studio")} is running at ${styled("cyan", server.url)}`,
    );
    if (folder)
      out.progress(styled("dim", `The demo project is in ${folder} until the studio stops.`));
    if (flags.open) await openBrowser(server.url);
    if (!stopped.aborted) await once(stopped, "abort");
    out.progress("Stopping…");
  } finally {
    await shutDown(server);
  }
}

/** Team mode. It opens no browser, and logs JSON. */
export async function serve(flags: LaunchFlags): Promise<void> {
  if (flags.demo) throw usageError("--demo is for local mode.", 'Start it with "studio --demo".');
  const stopped = stopSignal();
  let server: RunningServer | undefined;
  try {
    const warnings = await openProject(flags, { onlyNamed: true });
    logAsJson();
    for (const { message, why, fix } of warnings) log.warn(`${message} ${why} ${fix}`);
    if (flags.json) new Output(flags).warn(warnings);
    const databases = await describeDatabases();
    log.info({ databases }, "The databases were chosen");
    const { ingestToken, createAuthenticator, greet } = await (
      await import("../server/http/team/serve-team")
    ).serveTeam(process.env);
    const { host, port, dev = false } = flags;
    server = await startHttpServer({
      host,
      port,
      dev,
      token: undefined,
      ingestToken,
      createAuthenticator,
      loadApp: (...where) => loadNext(dev, host, ...where),
    });
    await server.ready;
    greetDatabases(stopped);
    startSampling();
    await greet();
    log.info({ url: server.url }, "Sluice Studio is serving the team");
    if (flags.json) new Output(flags).result({ url: server.url, databases }, () => []);
    if (!stopped.aborted) await once(stopped, "abort");
    log.info("Stopping");
  } finally {
    await shutDown(server);
  }
}
