import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { serverAccount } from "../../server/embedded/binaries";
import { freePort } from "../../server/embedded/embedded-server";
import { changeUrl, query } from "./database";
import { findOnPath } from "./executables";
import { writeFiles } from "./project";

/**
 * It does not come from npm. Its tests are skipped where it is missing, except in CI, which
 * installs it.
 */
export const lacksPgBouncer = !findOnPath("pgbouncer") && !process.env.CI;

/** The URL of a real PgBouncer in transaction mode, in front of a test database. */
export async function startPgBouncer(url: string, settings = "", otherLogins: string[] = []) {
  const { port: upstream, username } = new URL(url);
  const logins = [url, ...otherLogins].map((login) => new URL(login));
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "sluice-pgbouncer-"));
  chmodSync(folder, 0o755);
  writeFiles(folder, {
    users: logins.map((login) => `"${login.username}" "${login.password}"\n`).join(""),
    "pgbouncer.ini": `[databases]\n* = host=127.0.0.1 port=${upstream}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}
unix_socket_dir =\nauth_type = scram-sha-256\nauth_file = ${folder}/users\npool_mode = transaction\nstats_users = ${username}\n${settings}`,
  });
  const child = spawn(findOnPath("pgbouncer"), [join(folder, "pgbouncer.ini")], {
    ...serverAccount(),
    cwd: folder,
    stdio: "ignore",
  });
  onTestFinished(async () => {
    if (child.kill("SIGKILL")) await once(child, "exit");
    rmSync(folder, { recursive: true });
  });
  const pooled = changeUrl(url, { port: String(port) });
  await expect.poll(() => query(pooled, "SELECT 1")).toEqual([["1"]]);
  return pooled;
}
