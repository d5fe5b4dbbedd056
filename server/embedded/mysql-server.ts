import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chmodSync, chownSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { isStudioError, messageOf, StudioError } from "../base/errors";
import { type Account, serverAccount } from "./binaries";
import {
  createServerFolder,
  endProcess,
  isRunning,
  MYSQL_PID_FILE,
  removeFolder,
  startWatchdog,
  sweepAbandonedServers,
} from "./leftovers";
import { EXTENSION, type MysqlProgram } from "./mysql-programs";
import { freePort, type Settings, spawnOptions } from "./postgres-process";

export interface MysqlServerOptions {
  program: MysqlProgram;
  /** Options of the server on top of the defaults, such as `{ "performance-schema": "ON" }`. */
  settings?: Settings;
}

/** It has every privilege. */
export const MYSQL_ADMIN = "sluice_admin";

const PATIENCE_MS = 180_000;
const READY = /(?<!Plugin) ready for connections/;

/** The data is thrown away, so nothing is synced. A `loose` option may be unknown to the server. */
const LIGHT: Settings = {
  "performance-schema": "OFF",
  "innodb-buffer-pool-size": "32M",
  "innodb-log-buffer-size": "2M",
  "innodb-flush-log-at-trx-commit": 0,
  "innodb-doublewrite": "OFF",
  "innodb-use-native-aio": "OFF",
  "innodb-buffer-pool-load-at-startup": "OFF",
  "key-buffer-size": "1M",
  "character-set-server": "utf8mb4",
};

const LIGHT_BY_KIND: Record<MysqlProgram["kind"], Settings> = {
  mysql: {
    "loose-mysqlx": "OFF",
    "loose-innodb-redo-log-capacity": "16M",
    "loose-auto-generate-certs": "OFF",
    "loose-sha256-password-auto-generate-rsa-keys": "OFF",
    ...(process.platform !== "win32" && { "innodb-flush-method": "nosync" }),
  },
  mariadb: { "innodb-log-file-size": "16M", "aria-pagecache-buffer-size": "8M" },
};

function startError({ kind, path }: MysqlProgram, why: string): StudioError {
  return new StudioError({
    code: "embedded_failed",
    message: `A temporary ${kind === "mysql" ? "MySQL" : "MariaDB"} could not be started from ${path}.`,
    why: why.trim(),
    fix: "Check that the temporary folder is writable and has 200 MB free, or set SHADOW_DATABASE_URL to a server.",
  });
}

/** Root hands the server to a lesser account, if that one can run the program. */
function accountFor({ path }: MysqlProgram): Account {
  const account = serverAccount();
  if (account.uid === undefined) return account;
  const probe = spawnSync(path, ["--no-defaults", "--version"], spawnOptions(account, "/"));
  return probe.status === 0 ? account : {};
}

function installerOf(program: MysqlProgram): string {
  const bin = dirname(program.path);
  const found = [bin, join(bin, "../bin"), join(bin, "../scripts")]
    .flatMap((folder) =>
      ["mariadb-install-db", "mysql_install_db"].map((name) => join(folder, name + EXTENSION)),
    )
    .find((path) => existsSync(path));
  if (!found) throw startError(program, "There is no mariadb-install-db beside it.");
  return found;
}

/** Runs before the server takes connections, so that it never has a login without a password. */
function firstStatements({ kind }: MysqlProgram, password: string): string {
  const admin = `'${MYSQL_ADMIN}'@'%'`;
  const removeOthers =
    kind === "mysql"
      ? ["DROP USER IF EXISTS 'root'@'localhost'"]
      : [
          `DELETE FROM mysql.global_priv WHERE User NOT IN ('${MYSQL_ADMIN}', 'mariadb.sys')`,
          "FLUSH PRIVILEGES",
        ];
  return [
    `CREATE USER IF NOT EXISTS ${admin} IDENTIFIED BY '${password}'`,
    `GRANT ALL ON *.* TO ${admin} WITH GRANT OPTION`,
    ...removeOthers,
  ]
    .map((statement) => `${statement};\n`)
    .join("");
}

/** A throwaway MySQL or MariaDB on loopback, with a random password. */
export class MysqlServer {
  readonly folder = createServerFolder();
  readonly password = randomBytes(18).toString("hex");
  port = 0;
  private readonly dataDir = join(this.folder, "data");
  private readonly tempDir = join(this.folder, "temp");
  private readonly account: Account;
  private child: ChildProcess | undefined;
  private watchdog: ChildProcess | undefined;

  private constructor(private readonly options: MysqlServerOptions) {
    this.account = accountFor(options.program);
  }

  static async start(options: MysqlServerOptions): Promise<MysqlServer> {
    sweepAbandonedServers();
    const server = new MysqlServer(options);
    try {
      await server.initialise();
      server.port = await freePort();
      await server.launch();
      return server;
    } catch (error) {
      await server.stop();
      throw isStudioError(error) ? error : startError(options.program, messageOf(error));
    }
  }

  url(database = ""): string {
    const login = `${MYSQL_ADMIN}:${this.password}`;
    return `${this.options.program.kind}://${login}@127.0.0.1:${this.port}/${encodeURIComponent(database)}`;
  }

  isRunning(): boolean {
    return isRunning(this.child);
  }

  private handOver(path: string): void {
    const { uid, gid } = this.account;
    if (uid !== undefined && gid !== undefined) chownSync(path, uid, gid);
  }

  private flags(more: Settings): string[] {
    const { program, settings } = this.options;
    const isRoot = process.getuid?.() === 0 && this.account.uid === undefined;
    const all = {
      datadir: this.dataDir,
      tmpdir: this.tempDir,
      ...(isRoot && { user: "root" }),
      ...LIGHT,
      ...LIGHT_BY_KIND[program.kind],
      ...settings,
      ...more,
    };
    return [
      "--no-defaults",
      ...("log-bin" in all ? [] : ["--skip-log-bin"]),
      ...Object.entries(all).map(([name, value]) => `--${name}=${value}`),
    ];
  }

  private installerFlags(): string[] {
    if (process.platform === "win32") return [`--datadir=${this.dataDir}`];
    // Given a user, the script would change the owner of the system's own plugin folder.
    const flags = this.flags({}).filter((flag) => !/^--(user|log-bin)=/.test(flag));
    return [...flags, "--skip-test-db", "--skip-name-resolve", "--force"];
  }

  private async initialise(): Promise<void> {
    const { program } = this.options;
    if (this.account.uid !== undefined) chmodSync(this.folder, 0o711);
    for (const folder of [this.dataDir, this.tempDir]) {
      mkdirSync(folder, { mode: 0o700 });
      this.handOver(folder);
    }
    if (program.kind === "mysql")
      await this.run(program.path, [...this.flags({}), "--initialize-insecure"]);
    else await this.run(installerOf(program), this.installerFlags());
    await this.halt();
  }

  /** Settles once the program has printed `until`, or else when it has ended well. */
  private run(path: string, flags: string[], until?: RegExp): Promise<void> {
    const child = spawn(path, flags, {
      ...spawnOptions(this.account, this.tempDir),
      stdio: ["ignore", "pipe", "pipe"],
      windowsHide: true,
    });
    this.child = child;
    if (child.pid) this.watchdog = startWatchdog(child.pid, this.folder, "KILL");
    let timer: NodeJS.Timeout | undefined;
    return new Promise<void>((resolve, reject) => {
      let output = "";
      const fail = (): void => reject(startError(this.options.program, output));
      function read(chunk: Buffer): void {
        const text = output + chunk.toString();
        output = text.slice(-1500);
        if (until?.test(text)) resolve();
      }
      child.stdout.on("data", read);
      child.stderr.on("data", read);
      timer = setTimeout(fail, PATIENCE_MS);
      once(child, "close").then(([code]) => (code === 0 && !until ? resolve() : fail()), reject);
    }).finally(() => clearTimeout(timer));
  }

  /** Starts the server, also again after `halt`. */
  async launch(): Promise<void> {
    const { program, settings } = this.options;
    const initFile = join(this.folder, "init.sql");
    writeFileSync(initFile, firstStatements(program, this.password), { mode: 0o600 });
    this.handOver(initFile);
    const flags = this.flags({
      port: this.port,
      "bind-address": "127.0.0.1",
      socket: settings?.socket ?? "",
      "skip-name-resolve": "ON",
      "secure-file-priv": this.tempDir,
      "pid-file": join(this.dataDir, MYSQL_PID_FILE),
      "init-file": initFile,
    });
    if (process.platform === "win32") flags.push("--console");
    await this.run(program.path, flags, READY);
    rmSync(initFile);
  }

  /** Stops the server and keeps its data. SIGTERM is a clean shutdown, and SIGKILL a crash. */
  async halt(signal: "SIGTERM" | "SIGKILL" = "SIGTERM"): Promise<void> {
    await endProcess(this.child, signal);
    await endProcess(this.watchdog, "SIGKILL");
  }

  async stop(): Promise<void> {
    await this.halt("SIGKILL");
    removeFolder(this.folder);
  }
}
