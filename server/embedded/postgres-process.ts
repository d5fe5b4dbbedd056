import { execFile } from "node:child_process";
import { once } from "node:events";
import { chmodSync, chownSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import type { Account } from "./binaries";

/** The built-in provider knows Unicode's upper and lower case on every system. */
export const BUILTIN_LOCALE = [
  "--locale=C",
  "--locale-provider=builtin",
  "--builtin-locale=C.UTF-8",
];

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}

export const loopbackUrl = (
  user: string,
  password: string,
  port: number,
  database: string,
): string =>
  `postgresql://${user}:${password}@127.0.0.1:${port}/${encodeURIComponent(database)}?sslmode=disable`;

/** A bare environment, so that the user's PG* variables and locale do not reach the server. */
export function spawnOptions(
  account: Account,
  cwd: string,
): Account & { cwd: string; env: NodeJS.ProcessEnv; detached: boolean } {
  const { PATH, SystemRoot, COMSPEC, GLIBC_TUNABLES } = process.env;
  const env = { PATH, SystemRoot, COMSPEC, GLIBC_TUNABLES, LC_ALL: "C", TZ: "UTC" };
  // Detached, so that Ctrl-C reaches the studio alone and it can close its pools first.
  return {
    ...account,
    cwd,
    env: env as Partial<NodeJS.ProcessEnv> as NodeJS.ProcessEnv,
    detached: process.platform !== "win32",
  };
}

export type Settings = Record<string, string | number>;

export function withLoopbackOnly(settings: Settings): Settings {
  return { listen_addresses: "127.0.0.1", unix_socket_directories: "", ...settings };
}

/** The flags of a server that listens on loopback alone. */
export function settingFlags(settings: Settings): string[] {
  return Object.entries(withLoopbackOnly(settings)).flatMap(([name, value]) => [
    "-c",
    `${name}=${value}`,
  ]);
}

interface NewCluster {
  bin: string;
  account: Account;
  /** Must not exist yet. Its parent is a private folder of the caller's. */
  dataDir: string;
  /** The path by which the account reaches `dataDir`, if not that one. */
  pathTo?: (dataDir: string, account: Account) => string;
  superuser: string;
  password: string;
  flags: string[];
}

export async function initdb({
  bin,
  account,
  dataDir,
  pathTo,
  superuser,
  password,
  flags,
}: NewCluster): Promise<void> {
  const { uid, gid } = account;
  const passwordFile = join(dirname(dataDir), "password");
  mkdirSync(dataDir, { mode: 0o700 });
  writeFileSync(passwordFile, password, { mode: 0o600 });
  if (uid !== undefined && gid !== undefined) {
    chmodSync(dirname(dataDir), 0o711);
    for (const path of [dataDir, passwordFile]) chownSync(path, uid, gid);
  }
  const common = [
    `--username=${superuser}`,
    "--pwfile=../password",
    "--auth=scram-sha-256",
    "--encoding=UTF8",
  ];
  await promisify(execFile)(
    join(bin, "initdb"),
    ["-D", pathTo?.(dataDir, account) ?? dataDir, ...common, ...flags],
    spawnOptions(account, dataDir),
  );
  rmSync(passwordFile);
}
