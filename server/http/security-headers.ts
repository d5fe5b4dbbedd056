import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** Next writes the built stylesheets into each page without the nonce, so the policy names them by their hashes. */
export function builtStyleHashes(packageRoot: string): string[] {
  const folder = join(packageRoot, ".next/static/css");
  const files = existsSync(folder) ? readdirSync(folder) : [];
  return files.map(
    (file) =>
      `'sha256-${createHash("sha256")
        .update(readFileSync(join(folder, file)))
        .digest("base64")}'`,
  );
}

export interface PolicyOptions {
  dev: boolean;
  styleHashes?: string[];
}

export function contentSecurityPolicy(nonce: string, { dev, styleHashes = [] }: PolicyOptions): string {
  return [
    "default-src 'none'",
    // React's development build evaluates code to rebuild stack traces.
    `script-src 'nonce-${nonce}' 'strict-dynamic'${dev ? " 'unsafe-eval'" : ""}`,
    dev ? "style-src 'self' 'unsafe-inline'" : [`style-src 'self' 'nonce-${nonce}'`, ...styleHashes].join(" "),
    // The server-rendered grid places its rows with style attributes.
    "style-src-attr 'unsafe-inline'",
    "img-src 'self' data:",
    "font-src 'self'",
    "connect-src 'self'",
    "form-action 'self'",
    "base-uri 'none'",
    "object-src 'none'",
    "frame-ancestors 'none'",
  ].join("; ");
}

export const SECURITY_HEADERS = {
  "X-Content-Type-Options": "nosniff",
  "X-Frame-Options": "DENY",
  "Referrer-Policy": "same-origin",
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
};
