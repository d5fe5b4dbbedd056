// Turns the ways in which tools describe a connection into one URL.

import { z } from "zod";
import { isSupportedUrl } from "../../runtime/engines";
import { noDatabaseError } from "./reader";

const text = z.union([z.string(), z.number().transform(String)]).nullish();

const partsSchema = z.object({
  connectionString: text,
  url: text,
  host: text,
  port: text,
  user: text,
  username: text,
  password: text,
  database: text,
  ssl: z.union([z.boolean(), z.string(), z.record(z.string(), z.unknown())]).nullish(),
});

type Parts = z.output<typeof partsSchema>;

const UNSET = "If it comes from a variable, that variable is not set.";
const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];

/** node-postgres verifies the server unless it is told not to. */
function sslModeOf(ssl: Parts["ssl"], file: string): string | undefined {
  if (!ssl) return undefined;
  if (ssl === true) return "verify-full";
  if (typeof ssl === "string") {
    if (ssl === "no-verify") return "require";
    if (SSL_MODES.includes(ssl)) return ssl;
    throw noDatabaseError(file, `The studio does not know what ssl: "${ssl}" means.`);
  }
  const isVerified = ssl.rejectUnauthorized !== false;
  if (ssl.cert || ssl.pfx || (ssl.ca && isVerified))
    throw noDatabaseError(
      file,
      "Its ssl setting holds certificates. The studio takes those only as files, from sslrootcert, sslcert and sslkey in a URL.",
    );
  return isVerified ? "verify-full" : "require";
}

export function withParameter(url: string, name: string, value: string | undefined): string {
  if (!value || new RegExp(`[?&]${name}=`).test(url)) return url;
  return `${url}${url.includes("?") ? "&" : "?"}${name}=${encodeURIComponent(value)}`;
}

function joinParts(parts: Parts, file: string, key: string): string {
  const { port, password, database } = parts;
  if (!database) throw noDatabaseError(file, `${key} has no database name. ${UNSET}`);
  if (port && !/^\d+$/.test(port))
    throw noDatabaseError(file, `The port in ${key} is not a number. ${UNSET}`);
  const host = parts.host || "localhost";
  const user = encodeURIComponent(parts.user || parts.username || "");
  const login = password ? `${user}:${encodeURIComponent(password)}` : user;
  const address = host.includes(":") ? `[${host}]` : encodeURIComponent(host);
  return `postgresql://${login && `${login}@`}${address}${port ? `:${port}` : ""}/${encodeURIComponent(database)}`;
}

export function checkedUrl(url: string | undefined, file: string, key: string): string {
  if (!url) throw noDatabaseError(file, `${key} is empty. ${UNSET}`);
  if (/[:/@]undefined([:/@?]|$)/.test(url))
    throw noDatabaseError(file, `A part of ${key} is "undefined". ${UNSET}`);
  if (isSupportedUrl(url)) return url;
  throw noDatabaseError(file, `${key} is not a PostgreSQL or MongoDB URL.`);
}

/** From a URL, or from an object such as node-postgres takes. */
export function urlOf(connection: unknown, file: string, key: string): string {
  if (!connection) return checkedUrl(undefined, file, key);
  if (typeof connection === "string") return checkedUrl(connection, file, key);
  const { data: parts, error } = partsSchema.safeParse(connection);
  if (error || "isFunction" in Object(connection)) {
    const name = [key, ...(error?.issues[0]?.path ?? [])].join(".");
    throw noDatabaseError(file, `${name} is not a plain value. It may be computed at login.`);
  }
  const given = parts.connectionString || parts.url;
  const url = checkedUrl(given || joinParts(parts, file, key), file, key);
  const setsTls = /[?&]ssl(mode)?=/.test(url) || url.startsWith("mongodb");
  return setsTls ? url : withParameter(url, "sslmode", sslModeOf(parts.ssl, file));
}

/** Refuses a config that is for another kind of database, whose parts would make a valid URL too. */
export function assertPostgres(kind: unknown, file: string, key: string): void {
  if (typeof kind === "string" && /^(pg|pgx|pgnative|postgres|postgresql)$/.test(kind)) return;
  const why =
    typeof kind === "string"
      ? `Its ${key} is "${kind}", and not PostgreSQL.`
      : `Its ${key} does not say that it is for PostgreSQL.`;
  throw noDatabaseError(file, why);
}

const KEYWORD = /\s*(\w+)\s*=\s*(?:'((?:\\.|[^'\\])*)'|(\S*))/gy;

/** From a URL, or from libpq's `host=… dbname=…`, which Go's drivers take too. */
export function urlOfDataSource(source: string | undefined, file: string, key: string): string {
  if (!source || /^\w+:\/\//.test(source)) return checkedUrl(source, file, key);
  const pairs = [...source.matchAll(KEYWORD)];
  if (
    pairs
      .map(([whole]) => whole)
      .join("")
      .trim() !== source.trim()
  )
    throw noDatabaseError(file, `${key} is neither a URL nor a list of name=value.`);
  const { host, port, user, password, dbname, ...others } = Object.fromEntries(
    pairs.map(([, name = "", quoted, bare = ""]) => [
      name,
      quoted?.replace(/\\(.)/g, "$1") ?? bare,
    ]),
  );
  return Object.entries(others).reduce(
    (url, [name, value]) => withParameter(url, name, value),
    urlOf({ host, port, user, password, database: dbname }, file, key),
  );
}
