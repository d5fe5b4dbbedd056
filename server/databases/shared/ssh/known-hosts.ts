// OpenSSH's known_hosts format, as sshd(8) describes it.

import { createHash, createHmac } from "node:crypto";

export interface KnownHost {
  /** "@revoked", "@cert-authority", or empty. */
  marker: string;
  hosts: string;
  type: string;
  key: Buffer;
  line: number;
}

export type Verdict =
  | { kind: "known" }
  | { kind: "unknown"; hasAuthority: boolean }
  | { kind: "changed" | "revoked"; line: number };

const LINE = /^(?:(@\S+)\s+)?([^\s#@]\S*)\s+(\S+)\s+([A-Za-z0-9+/]+=*)(?:\s|$)/;

/** As OpenSSH does, it passes over a line that it cannot read. That can only refuse more hosts. */
export function parseKnownHosts(text: string): KnownHost[] {
  return text.split(/\r\n|\r|\n/).flatMap((content, index) => {
    const [, marker = "", hosts, type = "", key = ""] = LINE.exec(content.trim()) ?? [];
    return hosts ? [{ marker, hosts, type, key: Buffer.from(key, "base64"), line: index + 1 }] : [];
  });
}

export const knownName = (host: string, port: number): string =>
  port === 22 ? host.toLowerCase() : `[${host.toLowerCase()}]:${port}`;

export const fingerprintOf = (key: Buffer): string =>
  `SHA256:${createHash("sha256").update(key).digest("base64").replace(/=+$/, "")}`;

/** Not a regular expression, whose time would multiply with each "*". */
function fitsPattern(pattern: string, name: string): boolean {
  let at = 0;
  let read = 0;
  /** Where the pattern goes on after its latest "*", and how far that "*" reaches in the name. */
  let star: { at: number; read: number } | undefined;
  while (read < name.length) {
    if (pattern[at] === "*") star = { at: ++at, read };
    else if (pattern[at] === "?" || pattern[at] === name[read]) {
      at++;
      read++;
    } else if (star) {
      at = star.at;
      read = ++star.read;
    } else return false;
  }
  return /^\**$/.test(pattern.slice(at));
}

function isAbout({ hosts }: KnownHost, name: string): boolean {
  if (hosts.startsWith("|1|")) {
    const [salt = "", hash] = hosts.slice(3).split("|");
    return createHmac("sha1", Buffer.from(salt, "base64")).update(name).digest("base64") === hash;
  }
  const fitting = hosts
    .toLowerCase()
    .split(",")
    .filter((one) => fitsPattern(one.replace(/^!/, ""), name));
  return fitting.length > 0 && !fitting.some((one) => one.startsWith("!"));
}

/** As in OpenSSH, a port that has no entry of its own may use the host's. */
export function keysFor(known: KnownHost[], host: string, port: number): KnownHost[] {
  const named = (name: string): KnownHost[] =>
    known.filter((entry) => entry.marker === "" && isAbout(entry, name));
  const own = named(knownName(host, port));
  return own.length > 0 ? own : named(host.toLowerCase());
}

export function judgeHostKey(known: KnownHost[], host: string, port: number, key: Buffer): Verdict {
  const revoked = known.find((entry) => entry.marker === "@revoked" && entry.key.equals(key));
  if (revoked) return { kind: "revoked", line: revoked.line };
  const keys = keysFor(known, host, port);
  if (keys.some((entry) => entry.key.equals(key))) return { kind: "known" };
  const name = knownName(host, port);
  const other = keys.find((entry) => isAbout(entry, name));
  if (other) return { kind: "changed", line: other.line };
  const hasAuthority = known.some((one) => one.marker === "@cert-authority" && isAbout(one, name));
  return { kind: "unknown", hasAuthority };
}
