import { withScratchServer } from "../../../embedded/scratch-server";
import { shadowUrlFor } from "../../shared/shadow-url";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { quoteValue } from "../sql";
import {
  createDatabase,
  type Host,
  STATEMENT_TIMEOUT_MS,
  unusableShadow,
  withHost,
  withSession,
} from "./host";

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
  /** Set where `session` may not make roles itself. */
  createRole?(role: string): Promise<void>;
}

export interface ScratchRequest {
  /** All the SQL that will run, to decide whether it is safe on a shared server. */
  sql: string[];
  surroundings: Surroundings | undefined;
  signal: AbortSignal | undefined;
}

/**
 * Words whose effect may reach beyond one database. Matched on the text, not the syntax tree, to
 * find them in DO blocks and strings too. A false match only costs starting the private server.
 */
const SERVER_WIDE =
  /\b((create|alter|drop)\s+(role|user|group|database|tablespace|subscription)|alter\s+system|(reassign|drop)\s+owned|grant|revoke|on\s+(role|database))\b/i;

export const isServerWide = (sql: string): boolean => SERVER_WIDE.test(sql);

/** The C locale goes with every encoding, and the server's own may not. */
async function encodingClause({ admin, version }: Host, encoding?: string): Promise<string> {
  const usual = await admin.value(
    "SELECT pg_encoding_to_char(encoding) FROM pg_database WHERE datname = 'template0'",
  );
  if (!encoding || encoding === usual) return "";
  const provider = version >= 15 ? "LOCALE_PROVIDER libc" : "";
  return `ENCODING ${quoteValue(encoding)} LOCALE 'C' ${provider}`;
}

/** The SQL that gives a session these settings, and the scratch databases' time limit. */
export function setupFor(settings: Record<string, string>): string {
  const all = { statement_timeout: String(STATEMENT_TIMEOUT_MS), ...settings };
  const calls = Object.entries(all).map(
    ([name, value]) => `pg_catalog.set_config(${quoteValue(name)}, ${quoteValue(value)}, false)`,
  );
  return `SELECT ${calls}`;
}

export function setupOf({ surroundings }: ScratchRequest): string {
  return setupFor(
    surroundings ? { search_path: surroundings.searchPath, TimeZone: surroundings.timeZone } : {},
  );
}

export async function createEmpty(host: Host, { surroundings }: ScratchRequest): Promise<void> {
  await createDatabase(host, await encodingClause(host, surroundings?.encoding));
}

function onServer<T>(
  url: string,
  isPrivate: boolean,
  request: ScratchRequest,
  work: (scratch: Scratch) => Promise<T>,
): Promise<T> {
  const { signal } = request;
  const setup = setupOf(request);
  return withHost(url, isPrivate, async (host) => {
    await createEmpty(host, request);
    return withSession({ ...host.endpoint, database: host.name }, signal, async (session) => {
      await session.run(setup);
      return work({ session, isPrivate, setup });
    });
  });
}

/** The role that an error says is missing. */
export function missingRoleIn(error: unknown): string | undefined {
  const cause = serverErrorOf(error);
  return ["42704", "22023"].includes(cause?.code ?? "")
    ? /^role "(.*)" does not exist$/s.exec(cause?.message ?? "")?.[1]
    : undefined;
}

/** Thrown when a shadow server cannot do what a private one can. Any message says why. */
export class NeedsPrivateServer extends Error {}

/**
 * Runs `work` with an empty database, and drops it afterwards. Nothing else on SHADOW_DATABASE_URL
 * is ever touched.
 */
export async function withScratch<T>(
  request: ScratchRequest,
  work: (scratch: Scratch) => Promise<T>,
): Promise<T> {
  const shadowUrl = shadowUrlFor("postgresql");
  if (shadowUrl && !request.sql.some((sql) => SERVER_WIDE.test(sql))) {
    let started = false;
    try {
      return await onServer(shadowUrl, false, request, (scratch) => {
        started = true;
        return work(scratch);
      });
    } catch (error) {
      if (!started) throw unusableShadow(error);
      if (!(error instanceof NeedsPrivateServer)) throw error;
    }
  }
  return withScratchServer((server) => onServer(server.url("postgres"), true, request, work));
}
