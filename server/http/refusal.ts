import type { IncomingMessage, ServerResponse } from "node:http";
import { type ErrorBody, httpStatusOf } from "../errors";

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

const TOKEN_FORM = `<form><label for="token">Or paste the token</label>
<div><input id="token" name="token" type="password" autocomplete="off" required autofocus><button>Open</button></div></form>`;

/** Self-contained, since the app's styles and fonts are behind the token too. */
function refusalPage({ code, message, why, fix }: ErrorBody, nonce: string): string {
  return `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Sluice Studio</title><link rel="icon" href="data:,"><style nonce="${nonce}">
:root { color-scheme: light dark; font: 14px/1.55 system-ui, sans-serif }
body { margin: 0; min-height: 100vh; display: grid; place-items: center; background: light-dark(#f7f8fa, #0d0f13); color: light-dark(#171a21, #e7e9ee) }
main { max-width: 26rem; margin: 1rem; padding: 1.75rem; border-radius: 12px; background: light-dark(#fff, #14171d); border: 1px solid light-dark(#e3e6eb, #262b35) }
h1 { font-size: 1.15rem; margin: 0 0 .5rem } p { margin: .5rem 0; color: light-dark(#565e6d, #a0a8b7) }
label { display: block; margin: 1.25rem 0 .35rem; font-weight: 500 } form div { display: flex; gap: .5rem }
input, button { font: inherit; padding: .4rem .75rem; border-radius: 6px; border: 1px solid light-dark(#cdd2db, #39404d) }
input { flex: 1; min-width: 0; background: none } button { background: #2563eb; border-color: #2563eb; color: #fff; font-weight: 500 }
</style><main><h1>${escapeHtml(message)}</h1><p>${escapeHtml(why)}</p><p>${escapeHtml(fix)}</p>${code === "unauthorized" ? TOKEN_FORM : ""}</main></html>`;
}

/** Answers with an error: a page for a person, JSON for a script. */
export function refuse(request: IncomingMessage, response: ServerResponse, error: ErrorBody, nonce: string): void {
  const wantsPage = request.headers.accept?.includes("text/html") && !request.url?.startsWith("/api/");
  response.writeHead(httpStatusOf(error.code), {
    "Content-Type": `${wantsPage ? "text/html" : "application/json"}; charset=utf-8`,
    "Cache-Control": "no-store",
    ...(error.code === "unauthorized" ? { "WWW-Authenticate": "Bearer" } : {}),
  });
  response.end(wantsPage ? refusalPage(error, nonce) : JSON.stringify({ error }));
}
