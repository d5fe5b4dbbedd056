// One connection to an SSH server. Its files are read each time, so mending one needs no restart.

import { connect } from "node:net";
import { homedir, userInfo } from "node:os";
import { resolve } from "node:path";
import type { Client, ServerHostKeyAlgorithm } from "ssh2";
import type { SshConfig } from "../../../../contracts/define-config";
import type { ErrorCode } from "../../../../contracts/errors";
import { messageOf, StudioError, systemCodeOf } from "../../../base/errors";
import { decodeLeniently, readOptionalFile } from "../../../base/text-file";
import {
  fingerprintOf,
  judgeHostKey,
  type KnownHost,
  keysFor,
  knownName,
  parseKnownHosts,
  type Verdict,
} from "./known-hosts";

/** With its defaults filled in, and its paths made absolute. */
export interface SshServer extends SshConfig {
  port: number;
  user: string;
}

const KEEP_ALIVE_MS = 10_000;

/** The strongest first. */
const ALGORITHMS: ServerHostKeyAlgorithm[] = [
  "ssh-ed25519",
  "ecdsa-sha2-nistp521",
  "ecdsa-sha2-nistp384",
  "ecdsa-sha2-nistp256",
  "rsa-sha2-512",
  "rsa-sha2-256",
];

export function sshServerOf(ssh: SshConfig, root: string): SshServer {
  const pathOf = (file: string): string => resolve(root, file.replace(/^~(?=[/\\])/, homedir));
  return {
    ...ssh,
    port: ssh.port ?? 22,
    user: ssh.user ?? userInfo().username,
    privateKeyFile: ssh.privateKeyFile && pathOf(ssh.privateKeyFile),
    knownHostsFile: ssh.knownHosts ? undefined : pathOf(ssh.knownHostsFile ?? "~/.ssh/known_hosts"),
  };
}

export function sshError(ssh: SshServer, code: ErrorCode, why: string, fix: string): StudioError {
  const message = `The SSH tunnel through ${ssh.host}:${ssh.port} cannot be opened.`;
  return new StudioError({ code, message, why, fix });
}

function readText(file: string): string | undefined {
  const bytes = readOptionalFile(file, "invalid_config");
  return bytes ? decodeLeniently(bytes) : undefined;
}

function hostKeyError(
  ssh: SshServer,
  verdict: Exclude<Verdict, { kind: "known" }>,
  key: Buffer,
): StudioError {
  const { host, port, knownHostsFile: file } = ssh;
  const place = file ?? "the known hosts";
  const add = `compare the fingerprint with the one that the server's owner gives, and add the output of "ssh-keyscan -p ${port} ${host}" to ${place}.`;
  const refuse = (why: string, fix: string): StudioError =>
    sshError(ssh, "access_denied", `Its host key ${fingerprintOf(key)} ${why}`, fix);
  if (verdict.kind === "unknown")
    return refuse(
      `is unknown: it is not in ${place}.${verdict.hasAuthority ? " The studio cannot check host certificates, so @cert-authority does not count." : ""}`,
      `First ${add}`,
    );
  const where = `line ${verdict.line} of ${place}`;
  if (verdict.kind === "revoked")
    return refuse(`is revoked by ${where}.`, "Ask the server's owner to replace that key.");
  const how = file ? ` with: ssh-keygen -R '${knownName(host, port)}' -f '${file}'` : "";
  return refuse(
    `has changed from the one in ${where}. Someone may be intercepting the connection.`,
    `If the server was given a new key, remove the old one${how}. Then ${add}`,
  );
}

/** A server has keys of several types, and must be asked for one that is known. */
function algorithmsFor(keys: KnownHost[]): ServerHostKeyAlgorithm[] {
  const isKnown = (algorithm: string): boolean =>
    keys.some(({ type }) => type === algorithm.replace(/^rsa-sha2-.*/, "ssh-rsa"));
  return [...ALGORITHMS.filter(isKnown), ...ALGORITHMS.filter((one) => !isKnown(one))];
}

function identityOf(
  ssh: SshServer,
  parseKey: (key: string, passphrase?: string) => unknown,
): { privateKey: string } | { agent: string } {
  const { privateKey, privateKeyFile } = ssh;
  const agent = process.env.SSH_AUTH_SOCK;
  const refuse = (why: string): StudioError =>
    sshError(
      ssh,
      "invalid_config",
      why,
      "Give a private key in OpenSSH's or the PEM format, with its passphrase if it has one.",
    );
  if (!privateKey && !privateKeyFile) {
    if (agent) return { agent };
    throw refuse("There is no ssh.privateKeyFile, and no SSH agent.");
  }
  const text = privateKey ?? readText(privateKeyFile ?? "");
  if (text === undefined) throw refuse(`${privateKeyFile} does not exist.`);
  const key = `${text.replaceAll("\r\n", "\n").trim()}\n`;
  const parsed = parseKey(key, ssh.passphrase);
  if (parsed instanceof Error) throw refuse(`The private key cannot be read: ${parsed.message}.`);
  if (!key.includes("PRIVATE") && !key.startsWith("PuTTY")) throw refuse("That is a public key.");
  return { privateKey: key };
}

function loginError(ssh: SshServer, error: Error & { level?: string }): StudioError {
  if (error.level === "client-authentication" || error.level === "agent")
    return sshError(
      ssh,
      "access_denied",
      `The server did not accept the key for the user "${ssh.user}".`,
      "Check ssh.user, and that the public key is in that user's authorized_keys.",
    );
  const isUnknown = ["ENOTFOUND", "EAI_AGAIN"].includes(systemCodeOf(error) ?? "");
  const code = error.level === "client-timeout" ? "connect_timeout" : "connection_refused";
  return sshError(
    ssh,
    isUnknown ? "host_not_found" : code,
    `${messageOf(error) || systemCodeOf(error)}.`,
    "Check ssh.host and ssh.port, and that the SSH server can be reached from here.",
  );
}

/** This is where ssh2 is first loaded. Nothing is sent to a server whose key is not known. */
export async function logIn(ssh: SshServer, timeoutMs: number): Promise<Client> {
  const { default: ssh2 } = await import("ssh2");
  const { host, port, user, passphrase } = ssh;
  const known = parseKnownHosts(ssh.knownHosts ?? readText(ssh.knownHostsFile ?? "") ?? "");
  const identity = identityOf(ssh, ssh2.utils.parseKey);
  const client = new ssh2.Client();
  const sock = connect({ host, port, noDelay: true });
  let refusal: StudioError | undefined;
  return new Promise((resolve, reject) => {
    function fail(error: Error): void {
      sock.destroy();
      reject(refusal ?? loginError(ssh, error));
    }
    client.on("ready", () => resolve(client));
    client.on("error", fail).on("close", () => fail(new Error("The server hung up")));
    client.connect({
      sock,
      username: user,
      ...identity,
      passphrase,
      readyTimeout: timeoutMs,
      keepaliveInterval: KEEP_ALIVE_MS,
      algorithms: { serverHostKey: algorithmsFor(keysFor(known, host, port)) },
      hostVerifier(key: Buffer): boolean {
        const verdict = judgeHostKey(known, host, port, key);
        if (verdict.kind !== "known") refusal = hostKeyError(ssh, verdict, key);
        return verdict.kind === "known";
      },
    });
  });
}
