import { randomBytes } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { INGEST_CALLER } from "../access/caller";
import { holdsIngestToken, ingestRefusal } from "../access/ingest-token";
import { isStudioError, StudioError, toErrorBody } from "../base/errors";
import type { Authenticator } from "./authenticator";
import { requestScope } from "./request-scope";
import { contentSecurityPolicy, SECURITY_HEADERS } from "./security-headers";

export type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

/** Matched against the raw path, so that no spelling of another route can pass for one of these. */
const PROBE = /^\/(healthz|readiness)(\?|$)/;
const INGEST_PATH = "/api/v1/ingest";
/**
 * Headers that Next trusts from a proxy or from itself. The authenticator has read what it needs of
 * them.
 */
const UNTRUSTED_HEADER = /^(x-forwarded-|x-middleware-|x-matched-path$|x-invoke-)/;

function isProbe({ method, url = "" }: IncomingMessage): boolean {
  return (method === "GET" || method === "HEAD") && PROBE.test(url);
}

/**
 * An application reaches the studio by whatever name its network has for it, and no browser sends
 * this token unasked.
 */
function isPush({ method, url, headers }: IncomingMessage): boolean {
  return method === "POST" && url === INGEST_PATH && holdsIngestToken(headers.authorization);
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

/**
 * Stands in front of the whole app, so that a new page, action or route is guarded without anyone
 * remembering to.
 */
export function gate(authenticator: Authenticator, dev: boolean, app: Handler): Handler {
  return async (request, response) => {
    const nonce = randomBytes(16).toString("base64");
    const policy = contentSecurityPolicy(nonce, dev);
    for (const [name, value] of Object.entries({
      ...SECURITY_HEADERS,
      "Content-Security-Policy": policy,
    })) {
      response.setHeader(name, value);
    }
    try {
      const pushes = isPush(request);
      const foreign = !pushes && authenticator.checkOrigin(request);
      if (foreign) throw foreign;
      const left = new AbortController();
      response.on("close", () => response.writableFinished || left.abort());
      const visit = { request, response, url: parseTarget(request), nonce };
      if (!pushes && (await authenticator.answer(visit))) return;
      const caller = pushes
        ? INGEST_CALLER
        : isProbe(request)
          ? undefined
          : await authenticator.identify(visit);

      for (const name of Object.keys(request.headers))
        if (UNTRUSTED_HEADER.test(name)) delete request.headers[name];
      // The authenticator has checked the origin. Next checks it again for actions, against this.
      if (!pushes && request.headers.origin)
        request.headers["x-forwarded-host"] = new URL(request.headers.origin).host;
      // Next takes the nonce for its scripts from this request header.
      request.headers["content-security-policy"] = policy;
      // A moment later, so that what has been written still goes out.
      const cut = (): unknown => setTimeout(() => response.destroy(), 50);
      await requestScope.run(
        { caller, signal: left.signal, isPageLoad: !request.headers.rsc, nonce, cut },
        app,
        request,
        response,
      );
    } catch (error) {
      if (response.headersSent) response.destroy();
      else {
        const lacksIngestToken =
          request.url === INGEST_PATH && isStudioError(error, "unauthorized");
        authenticator.turnAway(
          { request, response, nonce },
          toErrorBody(lacksIngestToken ? ingestRefusal() : error),
        );
      }
    }
  };
}
