import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import { StudioError } from "../base/errors";
import { isLoopback } from "../base/loopback";

function forbidden(why: string, fix: string): StudioError {
  return new StudioError({ code: "forbidden", message: "This request is refused.", why, fix });
}

/**
 * Rebinding needs a host name, so bare addresses are safe to accept when the studio listens beyond
 * loopback.
 */
function isOwnHost(header: string, boundHost: string): boolean {
  const parts = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(header.toLowerCase());
  const host = parts?.[1] ?? parts?.[2];
  if (!host) return false;
  return (
    isLoopback(host) ||
    host === boundHost.toLowerCase() ||
    (!isLoopback(boundHost) && isIP(host) !== 0)
  );
}

/**
 * Refuses what a web page elsewhere makes a browser send: to a rebound host name, or across
 * origins.
 */
export function checkRequestOrigin(
  request: IncomingMessage,
  boundHost: string,
): StudioError | undefined {
  const host = request.headers.host ?? "";
  if (!isOwnHost(host, boundHost)) {
    return forbidden(
      "Its Host header is not a name of this studio.",
      "Use the link that the studio printed, or start it with --host NAME.",
    );
  }
  return checkCrossOrigin(request, [`http://${host}`]);
}

export function checkCrossOrigin(
  { headers, method }: IncomingMessage,
  ownOrigins: string[],
): StudioError | undefined {
  const crossOrigin =
    headers.origin !== undefined &&
    !ownOrigins.some((own) => own.toLowerCase() === headers.origin?.toLowerCase());
  // Another port on localhost is the same site, so SameSite cookies alone would let its pages in.
  const fromElsewhere = ["cross-site", "same-site"].includes(String(headers["sec-fetch-site"]));
  const followsLink = method === "GET" && headers["sec-fetch-dest"] === "document";
  if (crossOrigin || (fromElsewhere && !followsLink)) {
    return forbidden(
      "It was sent by a page on another origin.",
      "Use the studio's own pages, or call the API from a script. Behind a proxy, set STUDIO_PUBLIC_URL.",
    );
  }
  return undefined;
}
