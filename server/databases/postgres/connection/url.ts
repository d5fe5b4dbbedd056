import type { StudioError } from "../../../base/errors";
import {
  assertResolved,
  decode,
  endOfCredentials,
  splitOnce,
  urlError,
} from "../../shared/url-parts";

/**
 * Connection parameters by libpq's names. `host`, `hostaddr` and `port` are lists, separated by
 * commas.
 */
export type Keywords = Map<string, string>;

const ENCODING_FIX =
  "Use the form postgresql://user:password@host:5432/database. In the password, write % as %25, @ as %40, # as %23, / as %2F and ? as %3F.";

export function invalidUrl(why: string, fix: string = ENCODING_FIX): StudioError {
  return urlError(why, fix);
}

export interface ParsedUrl {
  /** `user`, `password`, `host`, `port` and `dbname`, where the part before the "?" gives them. */
  keywords: Keywords;
  /** The parameters in their order. One without an "=" has no value. */
  query: { name: string; value: string | undefined }[];
}

function parseAddress(text: string): { host: string; port: string } {
  const address = /^(?:\[([^\]]+)\]|([^:\s#]*))(?::(\d*))?$/.exec(text);
  if (!address)
    throw invalidUrl("Its host or port is malformed, which an unencoded password often causes.");
  return { host: address[1] ?? address[2] ?? "", port: address[3] ?? "" };
}

function parseParameter(pair: string): ParsedUrl["query"][number] {
  const [name, value] = splitOnce(pair, "=");
  return { name: decode(name), value: pair.includes("=") ? decode(value) : undefined };
}

export function parseUrl(url: string): ParsedUrl {
  assertResolved(url);
  const text = url.trim().replace(/^[^:]*:\/\//, "");
  const at = endOfCredentials(text);
  const [user, password] = splitOnce(text.slice(0, Math.max(at, 0)), ":");
  const [location, query] = splitOnce(text.slice(at + 1), "?");
  const [authority, dbname] = splitOnce(location, "/");
  const addresses = authority.split(",").map(parseAddress);
  const host = addresses.map((address) => address.host).join(",");
  const port = addresses.map((address) => address.port).join(",");
  const given = Object.entries({ user, password, host, port, dbname }).filter(([, value]) => value);
  return {
    keywords: new Map(given.map(([name, value]) => [name, decode(value)])),
    query: query.split("&").filter(Boolean).map(parseParameter),
  };
}
