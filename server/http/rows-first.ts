// A table's page comes with its first rows. Next puts the scripts ahead of them, and a browser then
// fetches and runs those before it draws anything. Here they are moved behind the rows.

import type { ServerResponse } from "node:http";
import { tableAt } from "../../lib/paths";
import type { Handler } from "./gate";
import { requestScope } from "./request-scope";

/** No user's text can match these, since React escapes each "<" in it. */
const SCRIPT = /<script src="(\/_next\/static\/[\w%./-]+)"[^>]* async=""[^>]*><\/script>/g;
const SCRIPT_PRELOAD = /<link rel="preload" as="script"[^>]*>/g;
const END = "</body></html>";

/**
 * The browser draws while the first, which is small, is on its way. One script is always loading, so
 * the page's load event still waits for them all.
 */
function loader(sources: string[], nonce: string): string {
  return `<script nonce="${nonce}">{
const add = (src) => document.head.appendChild(Object.assign(document.createElement("script"), { src }));
const [first, ...rest] = ${JSON.stringify(sources)};
const script = add(first);
script.onload = script.onerror = () => rest.forEach(add);
}</script>`;
}

/** A page of any other form is left as it is. */
export function withScriptsLast(html: string, nonce: string): string {
  const sources = Array.from(html.matchAll(SCRIPT), ([, source]) => source as string);
  const runtime = sources.find((source) => source.includes("/chunks/webpack-"));
  if (!runtime || !html.endsWith(END)) return html;
  const content = html.slice(0, -END.length).replace(SCRIPT, "").replace(SCRIPT_PRELOAD, "");
  return content + loader([...new Set([runtime, ...sources])], nonce) + END;
}

/** Holds back what is written, and sends it changed at the end. */
function rewrite(response: ServerResponse, change: (html: string) => string): void {
  const chunks: Uint8Array[] = [];
  const end = response.end.bind(response);
  function write(chunk: unknown): boolean {
    if (typeof chunk === "string") chunks.push(Buffer.from(chunk));
    if (chunk instanceof Uint8Array) chunks.push(chunk);
    return true;
  }
  Object.assign(response, {
    write,
    end(chunk: unknown): ServerResponse {
      write(chunk);
      const body = Buffer.concat(chunks);
      return end(response.hasHeader("Content-Length") ? body : change(body.toString()));
    },
  });
}

export function withRowsFirst(app: Handler): Handler {
  return (request, response) => {
    const scope = requestScope.getStore();
    if (request.method === "GET" && scope?.pageLoad && tableAt(scope.pageLoad.pathname))
      rewrite(response, (html) => withScriptsLast(html, scope.nonce));
    return app(request, response);
  };
}
