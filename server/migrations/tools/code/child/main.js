// The process in which a project's own tool runs its migrations, one at a time, as the studio asks.
import { createRequire } from "node:module";
import { join } from "node:path";
import { tell } from "./channel.js";
import { fenceClients, fenceSockets } from "./fence.js";
import { createLoader } from "./loader.js";
import { watchQueries } from "./queries.js";

/** @import { CodeStep } from "../../../../../contracts/code-migrations" */
/** @import { Adapter, ClientSettings, Foreign, Job, ToChild } from "./protocol" */

/** @type {Promise<Adapter> | undefined} */
let opening;

/**
 * Read by the studio's own driver, since an older one gives sslmode another meaning.
 * @param {string} url
 * @returns {ClientSettings}
 */
function settingsIn(url) {
  const beside = createRequire(createRequire(import.meta.url).resolve("pg"));
  const {
    sslmode: _mode,
    uselibpqcompat: _compat,
    ...parsed
  } = beside("pg-connection-string")(url);
  const password = parsed.password || process.env.PGPASSWORD;
  return { ssl: false, ...parsed, password, port: Number(parsed.port) };
}

/**
 * @param {Job} job
 * @returns {Promise<Adapter>}
 */
async function open(job) {
  const connection = settingsIn(job.url);
  fenceSockets(job.isScratch);
  const inTool = createRequire(join(job.toolFolder, "package.json"));
  const inProject = createRequire(join(job.root, "package.json"));
  const driverFile = inTool.resolve("pg", { paths: [job.toolFolder, job.root] });
  const pg = inProject(driverFile);
  fenceClients(pg, connection);
  watchQueries(pg, inProject(join(driverFile, "../utils.js")).prepareValue);

  const { openAdapter } = await import(`./adapters/${job.adapter}.js`);
  return openAdapter({ ...job, connection, pg, load: createLoader(job.root) });
}

/**
 * @param {Job} job
 * @param {CodeStep} step
 * @returns {Promise<void>}
 */
async function run(job, step) {
  opening ??= open(job);
  const adapter = await opening;
  // A scratch database has the target's schema without its ledger.
  if (step.isDown && job.isScratch) await adapter.pretend({ ...step, isDown: false });
  await adapter.run(step);
}

/**
 * @param {Foreign} error
 * @returns {void}
 */
function fail(error) {
  const cause = error?.original ?? error?.driverError ?? error;
  const isFromServer = typeof cause?.severity === "string";
  const message = String(cause?.message ?? cause);
  tell({ kind: "failed", message, sqlState: isFromServer ? cause.code : undefined });
}

process.on("uncaughtException", fail);
process.on("message", (/** @type {ToChild} */ message) => {
  if (message.kind === "run")
    run(message.job, message.step).then(() => tell({ kind: "done" }), fail);
});
