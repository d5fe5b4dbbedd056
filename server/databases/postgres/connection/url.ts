import type { StudioError } from "../../../errors";
import { assertResolved, decode, endOfCredentials, splitOnce, urlError } from "../../url-parts";

/** A connection URL as libpq's keywords: `user`, `password`, `host`, `port`, `dbname` and the query's own. */
export type Keywords = Map<string, string>;

const ENCODING_FIX =
  "Use the form postgresql://user:password@host:5432/database. In the password, write % as %25, @ as %40, # as %23, / as %2F and ? as %3F.";

export function invalidUrl(why: string, fix: string = ENCODING_FIX): StudioError {
  return urlError(why, fix);
}

export function parseUrl(url: string): Keywords {
  assertResolved(url);
  const text = url.trim().replace(/^[^:]*:\/\//, "");
  const at = endOfCredentials(text);
  const [user, password] = splitOnce(text.slice(0, Math.max(at, 0)), ":");
  const [location, query] = splitOnce(text.slice(at + 1), "?");
  const [authority, dbname] = splitOnce(location, "/");
  if (authority.includes(","))
    throw invalidUrl("It names several hosts.", "Give one host, or one database entry a host.");
  const address = /^(?:\[([^\]]+)\]|([^:\s#]*))(?::(\d*))?$/.exec(authority);
  if (!address) throw invalidUrl("Its host or port is malformed, which an unencoded password often causes.");

  const parts: [string, string | undefined][] = [
    ["user", user],
    ["password", password],
    ["host", address[1] ?? address[2]],
    ["port", address[3]],
    ["dbname", dbname],
    ...query.split("&").map((pair) => splitOnce(pair, "=")),
  ];
  return new Map(parts.flatMap(([name, value]) => (value ? [[decode(name), decode(value)] as const] : [])));
}
