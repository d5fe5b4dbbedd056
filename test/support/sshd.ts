import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { createProject, writeFiles } from "./project";

const SSHD = "/usr/sbin/sshd";

export const lacksSshd = !existsSync(SSHD) && !process.env.CI;
if (lacksSshd) console.warn("The tests of SSH tunnels are skipped: install openssh-server.");

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** OpenSSH's server on loopback. It lets in the key `client`, and can only forward to loopback. */
export async function startSshd() {
  const folder = createProject();
  const file = (name: string) => join(folder, name);
  const read = (name: string) => readFileSync(file(name), "utf8");
  const keys = { host: "ed25519", second: "ecdsa", client: "ed25519", stranger: "ed25519" };
  for (const [name, type] of Object.entries(keys))
    execFileSync("ssh-keygen", ["-q", "-t", type, "-N", "", "-f", file(name)]);
  const port = await freePort();
  writeFiles(folder, {
    known_hosts: `[127.0.0.1]:${port} ${read("host.pub")}`,
    sshd_config: `ListenAddress 127.0.0.1:${port}
      HostKey ${file("host")}
      HostKey ${file("second")}
      AuthorizedKeysFile ${file("client.pub")}
      PidFile none
      StrictModes no
      UsePAM no
      PasswordAuthentication no
      ForceCommand /bin/false
      PermitOpen localhost:* 127.0.0.1:*
      LogLevel DEBUG1`,
  });
  // Run as root, sshd needs this folder, which a service manager would create.
  if (process.getuid?.() === 0) mkdirSync("/run/sshd", { recursive: true });
  const child = spawn(SSHD, ["-D", "-e", "-f", file("sshd_config")]);
  let log = "";
  await new Promise<void>((resolve, reject) => {
    child.stderr.setEncoding("utf8").on("data", (text) => {
      log += text;
      if (log.includes("Server listening")) resolve();
    });
    child.on("close", () => reject(new Error(log))).on("error", reject);
  });
  /** Ends its connections, each of which is a process of its own. */
  function dropClients() {
    const processes = execFileSync("ps", ["-A", "-o", "pid=,ppid="], { encoding: "utf8" })
      .trim()
      .split("\n")
      .map((line) => line.trim().split(/\s+/).map(Number));
    const below = (parent: number) =>
      processes.filter(([, ppid]) => ppid === parent).flatMap(([pid]) => [...below(pid), pid]);
    for (const pid of below(child.pid))
      try {
        process.kill(pid, "SIGKILL");
      } catch {
        // It ended with its child.
      }
  }
  return {
    file,
    read,
    ssh: {
      host: "127.0.0.1",
      port,
      user: userInfo().username,
      privateKeyFile: file("client"),
      knownHostsFile: file("known_hosts"),
    },
    /** How many connections it has forwarded. */
    forwarded: () => log.split("server_request_direct_tcpip").length - 1,
    dropClients,
    stop() {
      dropClients();
      child.kill();
    },
  };
}
