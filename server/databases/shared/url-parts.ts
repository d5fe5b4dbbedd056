import type { ErrorBody } from "../../../contracts/errors";
import { StudioError } from "../../base/errors";

/** Parameters whose value may hold an "@" that does not end the credentials. */
const AT_IN_PARAMETER =
  /(user|password|sslpassword|application_name|options|host|service|passfile|sslrootcert|sslcert|sslkey|appName|tlsCertificateKeyFilePassword)=/y;

/**
 * After a path, any parameter with a name of some length is more likely than a password that looks
 * like one.
 */
const AT_IN_QUERY = /[A-Za-z_]{4,}=/y;

/** Never quotes the URL: when it does not parse, any part of it may be the password. */
export function urlError(why: string, fix: string): StudioError {
  return new StudioError({
    code: "invalid_url",
    message: "The connection URL cannot be used.",
    why,
    fix,
  });
}

/** Something in a URL that has no effect. Like an error, it quotes no value. */
export function urlWarning(message: string, why: string, fix: string): ErrorBody {
  return { code: "invalid_url", message, why, fix };
}

export function isSecretName(parameter: string): boolean {
  return /pass(word|wd|phrase)?$|pwd|secret/i.test(parameter);
}

export function assertResolved(url: string): void {
  if (url.includes("\uFFFD") || !url.isWellFormed())
    throw urlError("It holds bytes that are not UTF-8.", "Save its file as UTF-8.");
  const unset = /\$\{([A-Z_][A-Z0-9_]*)\}/.exec(url);
  if (unset)
    throw urlError(
      `It refers to ${unset[1]}, which is not set.`,
      `Set ${unset[1]} in .env or the environment.`,
    );
}

/** A part that is not valid percent-encoding, such as the password "ab%ya", was meant literally. */
export function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/**
 * The last "@" outside a query parameter, which lets a password hold "@", "#", "/" and "?"
 * unencoded.
 */
export function endOfCredentials(text: string): number {
  const follows = (name: RegExp, mark: number): boolean => {
    name.lastIndex = mark + 1;
    return name.test(text);
  };
  let end = -1;
  let isInPath = false;
  let isInQuery = false;
  let isInParameter = false;
  for (const { 0: mark, index } of text.matchAll(/[/?&@]/g)) {
    if (mark === "@") end = isInParameter ? end : index;
    else if (mark === "/") isInPath = true;
    else if (mark === "&")
      isInParameter = follows(AT_IN_PARAMETER, index) || (isInQuery && follows(AT_IN_QUERY, index));
    else {
      isInParameter ||=
        follows(AT_IN_PARAMETER, index) || (isInPath && follows(AT_IN_QUERY, index));
      isInQuery ||= isInPath;
      isInPath = false;
    }
  }
  return end;
}

export function splitOnce(text: string, separator: string): [string, string] {
  const index = text.indexOf(separator);
  return index === -1 ? [text, ""] : [text.slice(0, index), text.slice(index + separator.length)];
}

/** The same URL, leading to another database of the server, without the parameters named. */
export function withDatabaseInPath(url: string, database: string, dropped: string[] = []): string {
  const [scheme, text] = splitOnce(url.trim(), "://");
  const afterLogin = endOfCredentials(text) + 1;
  const [location, query] = splitOnce(text.slice(afterLogin), "?");
  const [hosts] = splitOnce(location, "/");
  const kept = query
    .split("&")
    .filter((pair) => pair && !dropped.includes(decode(splitOnce(pair, "=")[0])))
    .join("&");
  const path = encodeURIComponent(database);
  return `${scheme}://${text.slice(0, afterLogin)}${hosts}/${path}${kept && `?${kept}`}`;
}
