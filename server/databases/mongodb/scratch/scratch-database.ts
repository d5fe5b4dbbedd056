import { randomBytes } from "node:crypto";
import type { RowPlaces } from "../../../../contracts/review";
import { isStudioError, StudioError } from "../../../base/errors";
import { isLoopback } from "../../../base/loopback";
import { shadowUrlFor } from "../../shared/shadow-url";
import { withDatabaseInPath } from "../../shared/url-parts";
import { MongoConnection } from "../connection/connection";
import { type MongoUrl, parseMongoUrl } from "../connection/url";
import { findMongod, withMongod } from "./mongod";

const PREFIX = "sluice_scratch_";
const ABANDONED_AFTER_MS = 24 * 3_600_000;
const TIME_LIMIT_MS = 3_600_000;

export const NO_SCRATCH_SERVER =
  "There is no scratch MongoDB. Put mongod on the PATH, or set SHADOW_DATABASE_URL to a MongoDB server.";

export interface Scratch {
  connection: MongoConnection;
  /** The name of a second database, for what the migrations must not see. */
  aside: string;
}

const shadowUrl = (): string | undefined => shadowUrlFor("mongodb");

export const hasScratchServer = (): boolean => Boolean(shadowUrl() ?? findMongod());

function isOnThisMachine({ server }: MongoUrl): boolean {
  const hosts = server.split(",").map((host) => host.replace(/:\d+$/, "").replace(/^\[|\]$/g, ""));
  return hosts.every((host) => /^%2f/i.test(host) || isLoopback(host));
}

export function rowPlaces(target: MongoUrl, isTunnelled = false): RowPlaces {
  const url = shadowUrl();
  const shadow = url ? parseMongoUrl(url) : undefined;
  return {
    isTargetLocal: !isTunnelled && isOnThisMachine(target),
    remoteScratch: shadow && !isOnThisMachine(shadow) ? shadow.server : null,
  };
}

/** The path of a URL also says where its user is kept. */
function urlOf(serverUrl: string, name: string): string {
  const { href, user, database, options } = parseMongoUrl(serverUrl);
  const url = withDatabaseInPath(href, name);
  if (!user || options.has("authsource") || href.startsWith("mongodb+srv")) return url;
  return `${url}${url.includes("?") ? "&" : "?"}authSource=${encodeURIComponent(database ?? "admin")}`;
}

/** Those of a studio that was killed. Each name has the time when it was made. */
function dropAbandoned(connection: MongoConnection): Promise<void> {
  return connection.use(async (client) => {
    const { databases } = await client
      .db()
      .admin()
      .listDatabases({ nameOnly: true, authorizedDatabases: true });
    for (const { name } of databases) {
      const madeAt = new RegExp(`^${PREFIX}(\\d{13})_[0-9a-f]{8}(_before)?$`).exec(name)?.[1];
      if (Number(madeAt) < Date.now() - ABANDONED_AFTER_MS) await client.db(name).dropDatabase();
    }
  });
}

async function onServer<T>(serverUrl: string, work: (scratch: Scratch) => Promise<T>): Promise<T> {
  const name = `${PREFIX}${Date.now()}_${randomBytes(4).toString("hex")}`;
  const aside = `${name}_before`;
  const connection = new MongoConnection({
    name,
    url: urlOf(serverUrl, name),
    root: process.cwd(),
    readOnly: false,
    protected: false,
    pool: { statementTimeoutMs: TIME_LIMIT_MS },
  });
  try {
    await dropAbandoned(connection).catch((error: unknown) => {
      throw isStudioError(error) ? unusableError(error) : error;
    });
    return await work({ connection, aside }).finally(() => dropBoth(connection, [name, aside]));
  } finally {
    await connection.close();
  }
}

/** A transaction that the code left open would hold up the drop for a minute. */
async function dropBoth(connection: MongoConnection, names: string[]): Promise<void> {
  await connection
    .use(async (client) => {
      const admin = client.db("admin");
      const open = { "transaction.parameters": { $exists: true }, appName: names[0] };
      const stages = [{ $currentOp: { idleSessions: true } }, { $match: open }];
      const sessions = await admin
        .aggregate(stages)
        .toArray()
        .catch(() => []);
      if (sessions.length)
        await admin.command({ killSessions: sessions.map(({ lsid }) => ({ id: lsid.id })) });
      for (const name of names) await client.db(name).dropDatabase();
    })
    .catch(() => undefined);
}

function unusableError({ body }: StudioError): StudioError {
  return new StudioError({
    code: "scratch_failed",
    message: "The scratch MongoDB cannot be used.",
    why: `${body.message} ${body.why}`,
    fix: "Give SHADOW_DATABASE_URL a user who may create and drop databases, or unset it and put mongod on the PATH.",
  });
}

/** Runs `work` with an empty database, and drops it afterwards. */
export async function withScratch<T>(work: (scratch: Scratch) => Promise<T>): Promise<T> {
  const url = shadowUrl();
  if (url) return onServer(url, work);
  const program = findMongod();
  if (program) return withMongod(program, (own) => onServer(own, work));
  throw new StudioError({
    code: "unsupported",
    message: "The migrations cannot be run on a scratch database.",
    why: NO_SCRATCH_SERVER,
    fix: 'Meanwhile, "studio migration status" shows what is applied.',
  });
}
