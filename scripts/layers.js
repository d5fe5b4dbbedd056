// The order of the layers, as docs/architecture.md describes it.

/**
 * Lowest first. A file imports only from its own layer and from those before it.
 * @type {string[][]}
 */
const LAYERS = [
  ["instrument"],
  ["contracts"],
  ["lib"],
  ["server/base", "server/formats"],
  ["server/embedded", "server/databases/shared"],
  ["server/databases/sql"],
  [
    "server/databases/postgres",
    "server/databases/mysql",
    "server/databases/mongodb",
    "server/databases/sqlite",
  ],
  ["server/runtime"],
  [
    "server/access",
    "server/approvals",
    "server/audit",
    "server/config",
    "server/console",
    "server/demo",
    "server/health",
    "server/incidents",
    "server/masking",
    "server/migrations",
    "server/monitoring",
    "server/proxy",
    "server/read-replicas",
    "server/statements",
    "server/table-edits",
    "server/scratch",
    "server/transfer",
  ],
  ["server/state", "server/replicas", "server/team"],
  ["server/operations"],
  ["server/http"],
  ["components"],
  ["app", "cli", "testing"],
];

const ENGINES = [
  "server/databases/postgres",
  "server/databases/mysql",
  "server/databases/mongodb",
  "server/databases/sqlite",
];

/**
 * Folders that may import less than their place allows. Each may also import from itself.
 * @type {Record<string, string[]>}
 */
const ONLY_FROM = {
  // Components run in the browser, and reach the server through its actions alone.
  components: ["instrument/report", "contracts", "lib", "app/actions"],
  app: [
    "instrument/report",
    "contracts",
    "lib",
    "components",
    "server/base",
    "server/operations",
    "server/http",
  ],
  testing: ["server/base", "server/scratch"],
  cli: ["contracts", "lib", "server/base", "server/operations", "server/http"],
};

/**
 * The only files outside an engine that may import it.
 * @type {string[]}
 */
const KNOW_ENGINES = [
  "server/runtime/engines",
  // The demo and the team's state are always PostgreSQL.
  "server/demo",
  "server/state",
  "server/replicas",
  "server/team",
];

/**
 * @param {string} path
 * @param {string} place A folder, or a file without its extension.
 * @returns {boolean}
 */
function isIn(path, place) {
  return path.startsWith(`${place}/`) || path.replace(/\.\w+$/, "") === place;
}

/**
 * @param {string} path From the project's root, with forward slashes.
 * @returns {{ folder: string, rank: number } | undefined}
 */
export function layerOf(path) {
  for (const [rank, folders] of LAYERS.entries()) {
    const folder = folders.find((candidate) => isIn(path, candidate));
    if (folder) return { folder, rank };
  }
  return undefined;
}

/**
 * Says why one file may not import another, if it may not.
 * @param {string} importer
 * @param {string} imported
 * @returns {string | undefined}
 */
export function objectionTo(importer, imported) {
  const from = layerOf(importer);
  const to = layerOf(imported);
  if (!from) return "the file is in no layer";
  if (!to) return "that file is in no layer";
  if (from.folder === to.folder) return undefined;

  const allowed = ONLY_FROM[from.folder];
  if (allowed) {
    if (allowed.some((place) => isIn(imported, place))) return undefined;
    return `${from.folder} imports only from ${allowed.join(", ")}`;
  }
  if (to.rank > from.rank) return `${to.folder} is a higher layer than ${from.folder}`;
  if (ENGINES.includes(to.folder) && !KNOW_ENGINES.some((place) => isIn(importer, place)))
    return "an engine is reached through the interfaces in contracts/engine.ts";
  return undefined;
}
