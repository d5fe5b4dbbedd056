import { StudioError } from "../../../errors";

/** A connection URL as libpq's keywords: `user`, `password`, `host`, `port`, `dbname` and the query's own. */
export type Keywords = Map<string, string>;

/** Parameters whose value may hold an "@" that does not end the credentials. */
const AT_IN_PARAMETER =
  /[?&](user|password|sslpassword|application_name|options|host|sslrootcert|sslcert|sslkey)=[^&]*$/;

const ENCODING_FIX =
  "Use the form postgresql://user:password@host:5432/database. In the password, write % as %25, @ as %40, # as %23, / as %2F and ? as %3F.";

/** Never quotes the URL: when it does not parse, any part of it may be the password. */
export function invalidUrl(why: string, fix: string = ENCODING_FIX): StudioError {
  return new StudioError({ code: "invalid_url", message: "The connection URL cannot be used.", why, fix });
}

/** A part that is not valid percent-encoding, such as the password "ab%ya", was meant literally. */
function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** The last "@" outside a query parameter, which lets a password hold "@", "#", "/" and "?" unencoded. */
function endOfCredentials(text: string): number {
  let at = text.lastIndexOf("@");
  while (at > 0 && AT_IN_PARAMETER.test(text.slice(0, at))) at = text.lastIndexOf("@", at - 1);
  return at;
}

function splitOnce(text: string, separator: string): [string, string] {
  const index = text.indexOf(separator);
  return index === -1 ? [text, ""] : [text.slice(0, index), text.slice(index + 1)];
}

export function parseUrl(url: string): Keywords {
  if (url.includes("\uFFFD")) throw invalidUrl("It holds bytes that are not UTF-8.", "Save its file as UTF-8.");
  const unset = /\$\{([A-Z_][A-Z0-9_]*)\}/.exec(url);
  if (unset)
    throw invalidUrl(`It refers to ${unset[1]}, which is not set.`, `Set ${unset[1]} in .env or the environment.`);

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
