import { readdirSync, readFileSync } from "node:fs";
import { extname, join, sep } from "node:path";
import type { Handler } from "./gate";

const TYPES: Record<string, string> = {
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".woff2": "font/woff2",
};

/**
 * Answers for the build's scripts, styles and fonts. Through Next's router, a page's twenty files
 * cost more than its rows. A request only picks from the folder's listing, so no path of its own
 * reaches the disk.
 */
export function withStaticFiles(packageRoot: string, app: Handler): Handler {
  const folder = join(packageRoot, ".next/static");
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter(
    (name) => extname(name) in TYPES,
  );
  const files = new Map(
    names.map((name) => [
      `/_next/static/${name.split(sep).map(encodeURIComponent).join("/")}`,
      name,
    ]),
  );
  return async (request, response) => {
    const name = request.method === "GET" ? files.get(request.url ?? "") : undefined;
    if (!name) return app(request, response);
    const content = readFileSync(join(folder, name));
    // Their names change with their content.
    response
      .writeHead(200, {
        "Content-Type": TYPES[extname(name)],
        "Content-Length": content.length,
        "Cache-Control": "private, max-age=31536000, immutable",
      })
      .end(content);
  };
}
