import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { invalidUrl, type Keywords } from "./url";

/** TLS options, or false for a plain connection. */
export type Transport = ConnectionOptions | false;

const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];

/** Reads the file that a keyword names, or else libpq's default file if that exists. */
function readPem(keywords: Keywords, keyword: string, defaultName: string, root: string): string | undefined {
  const named = keywords.get(keyword);
  const file = named ? resolve(root, named) : join(homedir(), ".postgresql", defaultName);
  if (!named && !existsSync(file)) return undefined;
  try {
    return readFileSync(file, "utf8");
  } catch {
    throw invalidUrl(
      `The ${keyword} file ${file} cannot be read.`,
      `Correct ${keyword}. A relative path starts at ${root}.`,
    );
  }
}

function sslModeOf(keywords: Keywords): string {
  const mode = keywords.get("sslmode");
  // "no-verify" and "ssl=true" are node-postgres spellings, common in existing projects.
  if (mode === "no-verify") return "require";
  if (mode && SSL_MODES.includes(mode)) return mode;
  if (mode) throw invalidUrl("Its sslmode is unknown.", `Use one of: ${SSL_MODES.join(", ")}.`);
  if (keywords.get("sslrootcert") === "system") return "verify-full";
  return ["true", "1"].includes(keywords.get("ssl") ?? "") ? "require" : "prefer";
}

/** The transports to try, in order, with the meanings libpq gives to sslmode. */
export function transportsFor(keywords: Keywords, root: string): Transport[] {
  const mode = sslModeOf(keywords);
  if (mode === "disable" || keywords.get("host")?.startsWith("/")) return [false];

  const systemRoots = keywords.get("sslrootcert") === "system";
  const ca = systemRoots ? undefined : readPem(keywords, "sslrootcert", "root.crt", root);
  if (mode === "verify-ca" && !ca) {
    throw invalidUrl(
      "sslmode=verify-ca needs a root certificate.",
      "Add sslrootcert=path, or use sslmode=verify-full.",
    );
  }
  const checksHost = mode === "verify-full" || systemRoots || keywords.get("sslaccept") === "strict";
  const tls: ConnectionOptions = {
    ca,
    cert: readPem(keywords, "sslcert", "postgresql.crt", root),
    key: readPem(keywords, "sslkey", "postgresql.key", root),
    passphrase: keywords.get("sslpassword"),
    // A root certificate turns verification on in every mode.
    rejectUnauthorized: checksHost || ca !== undefined,
    ...(checksHost ? {} : { checkServerIdentity: () => undefined }),
  };
  if (mode === "allow") return [false, tls];
  return mode === "prefer" && !checksHost ? [tls, false] : [tls];
}

export function certificateFilesIn(keywords: Keywords, root: string): Record<string, string> {
  const named = [...keywords].filter(
    ([keyword, file]) => ["sslrootcert", "sslcert", "sslkey"].includes(keyword) && file !== "system",
  );
  return Object.fromEntries(named.map(([keyword, file]) => [keyword, resolve(root, file)]));
}
