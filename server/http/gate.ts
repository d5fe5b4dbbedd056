import { randomBytes } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { holdsIngestToken, ingestRefusal } from "../access/ingest-token";
import { holdsLaunchToken, isLaunchToken, launchCookie, unauthorizedError } from "../access/launch-token";
import { checkRequestOrigin } from "../access/request-origin";
import { StudioError, toErrorBody } from "../errors";
import { refuse } from "./refusal";
import { requestScope } from "./request-scope";
import { contentSecurityPolicy, SECURITY_HEADERS } from "./security-headers";

export type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

export interface GateOptions {
  host: string;
  dev: boolean;
}

/** Matched against the raw path, so that no spelling of another route can pass for one of these. */
const PROBE = /^\/(healthz|readiness)(\?|$)/;
const INGEST_PATH = "/api/v1/ingest";
/** Headers that Next trusts from a proxy or from itself. Nothing stands in front of a local studio. */
const UNTRUSTED_HEADER = /^(x-forwarded-|x-middleware-|x-matched-path$|x-invoke-)/;

function isProbe({ method, url = "" }: IncomingMessage): boolean {
  return (method === "GET" || method === "HEAD") && PROBE.test(url);
}

/** An application reaches the studio by whatever name its network has for it, and no browser sends this token unasked. */
function isPush({ method, url, headers }: IncomingMessage): boolean {
  return method === "POST" && url === INGEST_PATH && holdsIngestToken(headers.authorization);
}

export function checkAccess(request: IncomingMessage, host: string): StudioError | undefined {
  return (
    checkRequestOrigin(request, host) ??
    (holdsLaunchToken((name) => request.headers[name]) ? undefined : unauthorizedError())
  );
}

function parseTarget(request: IncomingMessage): URL {
  try {
    const url = new URL(`http://studio${request.url}`);
    decodeURIComponent(url.pathname);
    return url;
  } catch {
    throw new StudioError({
      code: "invalid_input",
      message: "The address is malformed.",
      why: "Its path is not valid percent-encoding.",
      fix: "Encode each name in the path as encodeURIComponent does.",
    });
  }
}

/** Trades `?token=` for a cookie, and takes it out of the address bar. */
function redeemToken(url: URL, response: ServerResponse): void {
  const rest = url.search
    .slice(1)
    .split("&")
    .filter((pair) => !pair.startsWith("token="))
    .join("&");
  // Two leading slashes would make the browser leave for another host.
  const location = url.pathname.replace(/^\/+/, "/") + (rest && `?${rest}`);
  response.writeHead(303, { Location: location, "Set-Cookie": launchCookie(), "Cache-Control": "no-store" }).end();
}

/** Stands in front of the whole app, so that a new page, action or route is guarded without anyone remembering to. */
export function gate({ host, dev }: GateOptions, app: Handler): Handler {
  return async (request, response) => {
    const nonce = randomBytes(16).toString("base64");
    const policy = contentSecurityPolicy(nonce, dev);
    for (const [name, value] of Object.entries({ ...SECURITY_HEADERS, "Content-Security-Policy": policy })) {
      response.setHeader(name, value);
    }
    try {
      const pushes = isPush(request);
      const foreign = !pushes && checkRequestOrigin(request, host);
      if (foreign) throw foreign;
      const url = parseTarget(request);
      if (request.method === "GET" && isLaunchToken(url.searchParams.get("token")?.trim()))
        return redeemToken(url, response);
      const denied = pushes || isProbe(request) ? undefined : checkAccess(request, host);
      if (denied) throw request.url === INGEST_PATH ? ingestRefusal() : denied;

      for (const name of Object.keys(request.headers)) if (UNTRUSTED_HEADER.test(name)) delete request.headers[name];
      // Next takes the nonce for its scripts from this request header.
      request.headers["content-security-policy"] = policy;
      const left = new AbortController();
      response.on("close", () => response.writableFinished || left.abort());
      // A moment later, so that what has been written still goes out.
      const cut = (): unknown => setTimeout(() => response.destroy(), 50);
      await requestScope.run(
        { signal: left.signal, isPageLoad: !request.headers.rsc, nonce, cut },
        app,
        request,
        response,
      );
    } catch (error) {
      if (response.headersSent) response.destroy();
      else refuse(request, response, toErrorBody(error), nonce);
    }
  };
}
