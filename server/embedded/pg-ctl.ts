// On Windows, `postgres` refuses to run for an administrator. `pg_ctl` starts it with those rights
// taken away.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type Account, embeddedError } from "./binaries";
import { type Settings, spawnOptions, withLoopbackOnly } from "./postgres-process";

export type ShutdownMode = "fast" | "immediate";

/**
 * Waits for the studio's end of a pipe to close, as it does even on a kill, and then cleans up.
 * Windows has no /bin/sh for this.
 */
const WATCHDOG = `
  const [program, dataDir, folder, account] = process.argv.slice(1);
  process.stdin.resume().on("close", () => {
    const options = { ...JSON.parse(account), windowsHide: true };
    require("node:child_process").spawnSync(program, ["stop", "-D", dataDir, "-m", "immediate"], options);
    require("node:fs").rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  });`;

/**
 * Runs a throwaway server through `pg_ctl`. The server is then no child of this process, and takes
 * no signals from it.
 */
export class PgCtl {
  private readonly program: string;

  constructor(
    bin: string,
    private readonly account: Account,
    private readonly folder: string,
    private readonly dataDir: string,
  ) {
    this.program = join(bin, "pg_ctl");
  }

  /**
   * Without pipes: the server would inherit them, and they would stay open for as long as it runs.
   */
  private async succeeds(command: string, flags: string[]): Promise<boolean> {
    const child = spawn(this.program, [command, "-D", this.dataDir, "-w", ...flags], {
      ...spawnOptions(this.account, this.folder),
      stdio: "ignore",
      windowsHide: true,
    });
    const [code] = await once(child, "exit");
    return code === 0;
  }

  async start(settings: Settings): Promise<void> {
    // In the file and not as flags, which pg_ctl would hand to a shell. The last line for a setting
    // wins.
    const lines = Object.entries(withLoopbackOnly(settings)).map(
      ([name, value]) => `${name} = '${String(value).replace(/['\\]/g, "$&$&")}'\n`,
    );
    appendFileSync(join(this.dataDir, "postgresql.conf"), lines.join(""));
    const log = join(this.dataDir, "server.log");
    if (await this.succeeds("start", ["-l", log])) return;
    throw embeddedError(
      existsSync(log) ? readFileSync(log, "utf8").slice(-2000) : "pg_ctl could not start it.",
    );
  }

  /** It does nothing if the server has stopped already. */
  async stop(mode: ShutdownMode): Promise<void> {
    if (existsSync(this.dataDir)) await this.succeeds("stop", ["-m", mode]);
  }

  startWatchdog(): ChildProcess {
    const values = [this.program, this.dataDir, this.folder, JSON.stringify(this.account)];
    const watchdog = spawn(process.execPath, ["-e", WATCHDOG, ...values], {
      detached: true,
      stdio: ["pipe", "ignore", "ignore"],
      windowsHide: true,
    });
    return watchdog.on("error", () => undefined);
  }
}
