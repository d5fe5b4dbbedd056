import type { IncomingMessage, ServerResponse } from "node:http";
import type { ErrorBody } from "../../contracts/errors";
import { httpStatusOf } from "../base/errors";
import { escapeHtml, sendPage } from "./plain-page";

export function wantsPage({ headers, url }: IncomingMessage): boolean {
  return Boolean(headers.accept?.includes("text/html")) && !url?.startsWith("/api/v1/");
}

/**
 * Answers with an error: a page for a person, with `remedy` as HTML under it, and JSON for a
 * script.
 */
export function refuse(
  request: IncomingMessage,
  response: ServerResponse,
  error: ErrorBody,
  nonce: string,
  remedy: string,
): void {
  const { code, message, why, fix } = error;
  if (code === "unauthorized") response.setHeader("WWW-Authenticate", "Bearer");
  if (wantsPage(request))
    return sendPage(
      response,
      httpStatusOf(code),
      nonce,
      message,
      `<p>${escapeHtml(why)}</p><p>${escapeHtml(fix)}</p>${remedy}`,
    );
  response.writeHead(httpStatusOf(code), {
    "Content-Type": "application/json; charset=utf-8",
    "Cache-Control": "no-store",
  });
  response.end(JSON.stringify({ error }));
}
