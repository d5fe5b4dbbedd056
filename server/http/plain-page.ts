import type { ServerResponse } from "node:http";

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

const STYLE = `:root { color-scheme: light dark; font: 14px/1.55 system-ui, sans-serif }
* { box-sizing: border-box }
body { margin: 0; min-height: 100vh; display: grid; place-items: center; background: light-dark(#f7f8fa, #0d0f13); color: light-dark(#171a21, #e7e9ee) }
main { width: min(25rem, 100vw - 2rem); margin-bottom: 10vh; padding: 2rem; border-radius: 12px; overflow-wrap: anywhere; background: light-dark(#fff, #14171d); border: 1px solid light-dark(#e3e6eb, #262b35) }
header { display: flex; gap: .6rem; align-items: center; margin-bottom: 1.5rem; font-weight: 600 } header svg { width: 26px; height: 26px }
h1 { font-size: 1.3rem; line-height: 1.3; margin: 0 0 .5rem } p { margin: .5rem 0; color: light-dark(#565e6d, #a0a8b7) }
[role=alert] { margin-top: 1rem; padding: .6rem .75rem; border-radius: 8px; color: light-dark(#bd2130, #ff8b94); background: light-dark(#fdecee, #33171b) }
label { display: block; margin: 1rem 0 .35rem; font-weight: 500 }
input, button, .button { display: block; width: 100%; font: inherit; padding: .5rem .75rem; border-radius: 6px; border: 1px solid light-dark(#cdd2db, #39404d); color: inherit; background: none }
button, .button { margin-top: 1.25rem; font-weight: 500; text-align: center; text-decoration: none; cursor: pointer }
button { background: #2563eb; border-color: #2563eb; color: #fff } :focus-visible { outline: 2px solid #2563eb; outline-offset: 1px }`;

const LOGO = `<svg aria-hidden="true" viewBox="0 0 24 24"><rect width="24" height="24" rx="6" fill="#2563eb"/><path d="M6 7.5h12M6 12c2-2 4-2 6 0s4 2 6 0M6 16.5c2-2 4-2 6 0s4 2 6 0" fill="none" stroke="#fff" stroke-width="1.8" stroke-linecap="round"/></svg>`;

/** Self-contained, since the app's styles and fonts are behind the gate too. `body` is HTML. */
export function sendPage(
  response: ServerResponse,
  status: number,
  nonce: string,
  title: string,
  body: string,
): void {
  response.writeHead(status, {
    "Content-Type": "text/html; charset=utf-8",
    "Cache-Control": "no-store",
  });
  response.end(`<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Sluice Studio</title><link rel="icon" href="data:,"><style nonce="${nonce}">${STYLE}</style>
<main><header>${LOGO} Sluice Studio</header><h1>${escapeHtml(title)}</h1>${body}</main></html>`);
}
