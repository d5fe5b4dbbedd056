import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  closeSync,
  existsSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { messageOf, systemCodeOf } from "../base/errors";
import { runnableBinaries, serverAccount } from "./binaries";
import { type DataFolder, folderError, SUPERUSER } from "./data-folder";
import { commandOf, removeFolder } from "./leftovers";
import { isMarked, placeMark } from "./marks";
import { freePort, loopbackUrl, settingFlags, spawnOptions } from "./postgres-process";

export const PATIENCE_MS = 60_000;
const POLL_MS = 50;
const WRONG_PASSWORD = "28P01";

const SETTINGS = {
  fsync: "on",
  shared_buffers: "16MB",
  max_connections: 50,
  max_wal_size: "128MB",
  min_wal_size: "32MB",
  max_parallel_workers: 0,
  max_logical_replication_workers: 0,
  io_method: "sync",
  jit: "off",
  // The log stays small, and holds no values.
  log_checkpoints: "off",
  log_error_verbosity: "terse",
  log_min_error_statement: "panic",
};

/**
 * The read from descriptor 3 ends when the last studio process has gone, even by SIGKILL. The read
 * from 4 ends when the server has. The only thing removed is the temporary copy of the binaries.
 */
const WATCHDOG = '{ read -r _ <&3; kill -INT "$1"; } & read -r _ <&4; kill $!; wait; rm -rf "$2"';

/**
 * A PostgreSQL whose data is kept, and which may outlive the process that starts it. Start and stop
 * it inside `inTurn`.
 */
export class DurableServer {
  constructor(
    private readonly folder: DataFolder,
    private readonly packageRoot: string,
    /** A named pipe that every process that needs the server holds open. */
    private readonly lifeline: string,
  ) {}

  /** True until its last process has gone. */
  get isRunning(): boolean {
    return isMarked(this.folder.runDir, "server");
  }

  private get url(): string {
    const read = (file: string): string => readFileSync(file, "utf8").trim();
    return loopbackUrl(
      SUPERUSER,
      read(this.folder.passwordFile),
      Number(read(this.folder.portFile)),
      "postgres",
    );
  }

  private get pidFile(): string {
    return join(this.folder.dataDir, "postmaster.pid");
  }

  /** The server's process id. After a crash, the id in the file may belong to another program. */
  private postmaster(): number | undefined {
    const pid = existsSync(this.pidFile)
      ? Number.parseInt(readFileSync(this.pidFile, "utf8"), 10)
      : 0;
    return pid > 1 && /(^|\/)postgres[\0 ]/.test(commandOf(pid)) ? pid : undefined;
  }

  /**
   * Starts the server unless it is running, and returns its URL once it answers. Pass `keepPort`
   * when clients have the URL already.
   */
  async ensure(keepPort: boolean): Promise<string> {
    const { path, logFile } = this.folder;
    let isLaunched = false;
    let failure: unknown;
    for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(POLL_MS)) {
      if (!this.isRunning) {
        if (isLaunched)
          throw folderError(
            path,
            `PostgreSQL stopped: ${readFileSync(logFile, "utf8").slice(-1000).trim()}`,
            "Check that the disk has room. If the files are damaged, restore the folder from a backup.",
          );
        await this.launch(keepPort);
        isLaunched = true;
      }
      const { url } = this;
      const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 5000 });
      try {
        await client.on("error", () => undefined).connect();
        return url;
      } catch (error) {
        failure = error;
      } finally {
        await client.end();
      }
      if (systemCodeOf(failure) === WRONG_PASSWORD)
        throw folderError(
          path,
          "PostgreSQL rejects the password in it.",
          "Restore the file from the same backup.",
        );
    }
    throw folderError(
      path,
      `Its PostgreSQL runs, but does not answer: ${messageOf(failure)}.`,
      `If another container uses the folder, run the command in that one. Otherwise see ${logFile}.`,
    );
  }

  private async launch(keepPort: boolean): Promise<void> {
    const { folder } = this;
    const account = serverAccount();
    folder.removeDrafts();
    if (!folder.hasData) await folder.initialise(this.packageRoot, account);
    folder.restorePermissions(account);
    // Named so that the sweep of abandoned servers skips it, since the server may outlive this
    // process.
    const spare = mkdtempSync(join(tmpdir(), "sluice-binaries-"));
    const opened: number[] = [];
    const open = (path: string, flags: string): number => {
      const fd = openSync(path, flags, 0o600);
      opened.push(fd);
      return fd;
    };
    try {
      chmodSync(spare, 0o711);
      const bin = runnableBinaries(this.packageRoot, account, spare);
      if (!this.postmaster()) rmSync(this.pidFile, { force: true });
      const port = keepPort ? Number(readFileSync(folder.portFile, "utf8")) : await freePort();
      writeFileSync(folder.portFile, String(port));
      const flags = [
        "-D",
        folder.pathTo(folder.dataDir, account),
        ...settingFlags({ ...SETTINGS, port }),
      ];

      // Each of the server's processes inherits the mark.
      const mark = placeMark(folder.runDir, "server");
      opened.push(mark.fd);
      const watched = [open(this.lifeline, "r"), open(mark.path, "r")];
      const server = spawn(join(bin, "postgres"), flags, {
        ...spawnOptions(account, folder.dataDir),
        stdio: ["ignore", "ignore", open(folder.logFile, "w"), mark.fd],
      });
      await once(server, "spawn");
      const watchdog = spawn(
        "/bin/sh",
        ["-c", WATCHDOG, "sluice-watchdog", String(server.pid), spare],
        {
          ...spawnOptions({}, "/"),
          stdio: ["ignore", "ignore", "ignore", ...watched],
        },
      );
      await once(watchdog, "spawn");
      for (const child of [server, watchdog]) child.unref();
    } catch (error) {
      removeFolder(spare);
      throw error;
    } finally {
      for (const fd of opened) closeSync(fd);
    }
  }

  /** PostgreSQL's fast shutdown, which ends with a checkpoint. */
  async stop(): Promise<void> {
    const pid = this.isRunning ? this.postmaster() : undefined;
    try {
      if (pid) process.kill(pid, "SIGINT");
    } catch (error) {
      if (systemCodeOf(error) !== "ESRCH") throw error;
    }
    for (const deadline = Date.now() + PATIENCE_MS; this.isRunning && Date.now() < deadline; )
      await sleep(POLL_MS);
  }
}
