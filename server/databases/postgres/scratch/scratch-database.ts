import { randomBytes } from "node:crypto";
import { isStudioError, StudioError } from "../../../base/errors";
import { SCRATCH_SUPERUSER, withScratchServer } from "../../../embedded/scratch-server";
import { type Endpoint, resolveSideEndpoint } from "../connection/endpoint";
import { ConnectionPool, poolLimits } from "../connection/pool";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { assertKnownVersion, majorVersion } from "../schema/versions";
import { quoteName, quoteValue } from "../sql";

/** The settings that decide what a name or a literal in a migration means. */
export interface Surroundings {
  searchPath: string;
  timeZone: string;
  /**
   * As PostgreSQL names it. It decides which characters exist, and in SQL_ASCII that lengths count
   * bytes.
   */
  encoding: string;
  /** The schema that unqualified names are created in. */
  currentSchema: string;
}

export interface Scratch {
  session: Session;
  /**
   * The server is the studio's own, so roles may be made in it. A shadow server belongs to someone
   * else.
   */
  isPrivate: boolean;
  /** Run at the start of each file. */
  setup: string;
}

export interface ScratchRequest {
  /** All the SQL that will run, to decide whether it is safe on a shared server. */
  sql: string[];
  surroundings: Surroundings | undefined;
  signal: AbortSignal | undefined;
}

const NAME_PATTERN = "^sluice_scratch_[0-9a-f]{16}$";
const STATEMENT_TIMEOUT_MS = 30_000;
/** On a server that never syncs to disk, copying the template's files is over twice as fast. */
const COPY_STRATEGY = `SELECT CASE WHEN current_setting('fsync') = 'off' AND current_setting('server_version_num')::int >= 150000
  THEN 'STRATEGY FILE_COPY' ELSE '' END`;

/**
 * Words whose effect may reach beyond one database. Matched on the text, not the syntax tree, to
 * find them in DO blocks and strings too. A false match only costs starting the private server.
 */
const SERVER_WIDE =
  /\b((create|alter|drop)\s+(role|user|group|database|tablespace|subscription)|alter\s+system|(reassign|drop)\s+owned|grant|revoke|on\s+(role|database))\b/i;

async function withSession<T>(
  endpoint: Endpoint,
  signal: AbortSignal | undefined,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const pool = new ConnectionPool(endpoint, poolLimits({ max: 1 }, endpoint.pool));
  try {
    const session = await pool.acquire(signal);
    session.timeoutMs = STATEMENT_TIMEOUT_MS;
    return await work(session).finally(() => session.discard());
  } finally {
    await pool.close();
  }
}

/**
 * Whoever creates a scratch database stays connected under its name. One without such a connection
 * is abandoned.
 */
async function dropAbandoned(admin: Session): Promise<void> {
  const abandoned = await admin.select<{ name: string }>(
    `SELECT datname AS name FROM pg_database
     WHERE datname ~ $1 AND pg_get_userbyid(datdba) = current_user AND datname NOT IN (SELECT application_name FROM pg_stat_activity WHERE application_name IS NOT NULL)`,
    [NAME_PATTERN],
  );
  // Another studio may be dropping the same one.
  for (const { name } of abandoned)
    await admin.run(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`).catch(() => undefined);
}

async function dropRoles(admin: Session): Promise<void> {
  const roles = await admin.select<{ name: string }>(
    "SELECT rolname AS name FROM pg_roles WHERE oid >= 16384 AND rolname <> $1",
    [SCRATCH_SUPERUSER],
  );
  for (const { name } of roles)
    await admin.run(`DROP OWNED BY ${quoteName(name)}; DROP ROLE ${quoteName(name)}`);
}

/** The C locale goes with every encoding, and the server's own may not. */
async function encodingClause(admin: Session, encoding: string | undefined): Promise<string> {
  const usual = await admin.value(
    "SELECT pg_encoding_to_char(encoding) FROM pg_database WHERE datname = 'template0'",
  );
  if (!encoding || encoding === usual) return "";
  const provider = (await majorVersion(admin)) >= 15 ? "LOCALE_PROVIDER libc" : "";
  return `ENCODING ${quoteValue(encoding)} LOCALE 'C' ${provider}`;
}

function onServer<T>(
  url: string,
  isPrivate: boolean,
  { surroundings, signal }: ScratchRequest,
  work: (scratch: Scratch) => Promise<T>,
): Promise<T> {
  const name = `sluice_scratch_${randomBytes(8).toString("hex")}`;
  const side = resolveSideEndpoint(url, process.cwd(), process.env);
  const endpoint = { ...side, password: side.password ?? process.env.PGPASSWORD };
  const settings = {
    statement_timeout: String(STATEMENT_TIMEOUT_MS),
    ...(surroundings && { search_path: surroundings.searchPath, TimeZone: surroundings.timeZone }),
  };
  const setup = `SELECT ${Object.entries(settings).map(([setting, value]) => `pg_catalog.set_config('${setting}', ${quoteValue(value)}, false)`)}`;
  return withSession({ ...endpoint, applicationName: name }, undefined, async (admin) => {
    await assertKnownVersion(admin);
    await dropAbandoned(admin);
    const encoding = await encodingClause(admin, surroundings?.encoding);
    await admin.run(
      `CREATE DATABASE ${name} TEMPLATE template0 ${encoding} ${await admin.value(COPY_STRATEGY)}`,
    );
    try {
      return await withSession({ ...endpoint, database: name }, signal, async (session) => {
        await session.run(setup);
        return work({ session, isPrivate, setup });
      });
    } finally {
      const dropping = admin.run(`DROP DATABASE ${name} WITH (FORCE)`);
      // On a shared server, any stuck session can hold up the drop. The result must not depend on
      // it, and the next use tries again.
      await (isPrivate ? dropping.then(() => dropRoles(admin)) : dropping.catch(() => undefined));
    }
  });
}

/** The role that an error says is missing. */
export function missingRoleIn(error: unknown): string | undefined {
  const cause = serverErrorOf(error);
  return ["42704", "22023"].includes(cause?.code ?? "")
    ? /^role "(.*)" does not exist$/s.exec(cause?.message ?? "")?.[1]
    : undefined;
}

/** Thrown when a shadow server lacks a role or a privilege that the private server has. */
export class NeedsPrivateServer extends Error {}

/**
 * Runs `work` with an empty database, and drops it afterwards. Nothing else on SHADOW_DATABASE_URL
 * is ever touched.
 */
export async function withScratch<T>(
  request: ScratchRequest,
  work: (scratch: Scratch) => Promise<T>,
): Promise<T> {
  const shadowUrl = process.env.SHADOW_DATABASE_URL;
  if (shadowUrl && !request.sql.some((sql) => SERVER_WIDE.test(sql))) {
    let started = false;
    try {
      return await onServer(shadowUrl, false, request, (scratch) => {
        started = true;
        return work(scratch);
      });
    } catch (error) {
      if (!started && isStudioError(error) && error.body.code !== "cancelled") {
        const fix =
          "Point it at a supported server where the role has CREATEDB, or unset it to use the embedded one.";
        throw new StudioError({
          code: "scratch_failed",
          message: "SHADOW_DATABASE_URL cannot be used.",
          why: `${error.message} ${error.body.why}`,
          fix,
        });
      }
      if (!(error instanceof NeedsPrivateServer)) throw error;
    }
  }
  return withScratchServer((server) => onServer(server.url("postgres"), true, request, work));
}
