import type { ErrorBody } from "../../../../contracts/errors";
import type { StudioError } from "../../../base/errors";
import {
  assertResolved,
  decode,
  endOfCredentials,
  splitOnce,
  urlError,
} from "../../shared/url-parts";
import { readUrlOptions } from "./url-options";

export interface MongoUrl {
  /** With its credentials percent-encoded, as the driver wants them. */
  href: string;
  /** Hosts and ports, without credentials. */
  server: string;
  database: string | null;
  user: string;
  /** By their lowercase names. */
  options: Map<string, string>;
  /** What in the URL has no effect. */
  warnings: ErrorBody[];
}

export function invalidUrl(why: string): StudioError {
  return urlError(
    why,
    "Use the form mongodb://user:password@host:27017/database, or mongodb+srv://user:password@cluster/database.",
  );
}

export function parseMongoUrl(url: string): MongoUrl {
  assertResolved(url);
  const [scheme, text] = splitOnce(url.trim(), "://");
  const at = endOfCredentials(text);
  const credentials =
    at < 0
      ? []
      : splitOnce(text.slice(0, at), ":")
          .filter((part, index) => part || index === 0)
          .map(decode);
  const [location, given] = splitOnce(text.slice(at + 1), "?");
  const [server, database] = splitOnce(location, "/");
  if (!server.split(",").every((host) => /^(\[[^\]]+\]|[^:\s#]+)(:\d{1,5})?$/.test(host)))
    throw invalidUrl("Its host or port is malformed, which an unencoded password often causes.");
  if (/srv/i.test(scheme) && /[:,]/.test(server))
    throw invalidUrl("mongodb+srv takes one host name, without a port.");
  const { query, options, warnings } = readUrlOptions(given, /srv/i.test(scheme));
  const login = credentials.length ? `${credentials.map(encodeURIComponent).join(":")}@` : "";
  return {
    href: `${scheme.toLowerCase()}://${login}${server}/${database}${query && `?${query}`}`,
    server,
    database: decode(database) || null,
    user: credentials[0] ?? "",
    options,
    warnings,
  };
}
