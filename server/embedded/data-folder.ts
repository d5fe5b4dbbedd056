import { execFileSync, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  chmodSync,
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { StudioError } from "../base/errors";
import { type Account, bundledMajorVersion, runnableBinaries } from "./binaries";
import { createServerFolder, removeFolder, sweepAbandonedServers } from "./leftovers";
import { BUILTIN_LOCALE, initdb, spawnOptions } from "./postgres-process";

export const SUPERUSER = "studio";
const DRAFT_PREFIX = "postgres-draft-";

export function folderError(folder: string, why: string, fix: string): StudioError {
  return new StudioError({
    code: "embedded_failed",
    message: `The state in ${folder} cannot be opened.`,
    why,
    fix,
  });
}

/** What a durable server keeps on disk. */
export class DataFolder {
  readonly dataDir: string;
  /** Holds the marks of the processes that use the folder. See marks.ts. */
  readonly runDir: string;
  readonly passwordFile: string;
  readonly portFile: string;
  readonly logFile: string;

  constructor(readonly path: string) {
    this.dataDir = join(path, "postgres");
    this.runDir = join(path, "run");
    this.passwordFile = join(path, "password");
    this.portFile = join(path, "port");
    this.logFile = join(path, "postgres.log");
  }

  get hasData(): boolean {
    return existsSync(this.dataDir);
  }

  /** Refuses a folder that this studio must not run. It only reads. */
  check(packageRoot: string): void {
    if (!this.hasData) return;
    const secret = statSync(this.passwordFile, { throwIfNoEntry: false });
    if (secret && secret.uid !== process.getuid?.())
      throw folderError(
        this.path,
        `It belongs to the system user with the id ${secret.uid}.`,
        'Run the studio as that user, or stop it and hand the folder over with "chown -R".',
      );
    const versionFile = join(this.dataDir, "PG_VERSION");
    const missing = [versionFile, this.passwordFile].find((file) => !existsSync(file));
    if (missing)
      throw folderError(
        this.path,
        `${missing} is missing.`,
        "Restore the whole folder from a backup, or name a new one in STUDIO_DATA_DIR.",
      );
    const found = readFileSync(versionFile, "utf8").trim();
    const bundled = bundledMajorVersion(packageRoot);
    if (found !== String(bundled))
      throw folderError(
        this.path,
        `PostgreSQL ${found} made it, and this studio has PostgreSQL ${bundled}. Nothing was changed.`,
        'Start the studio version that made it, and save the state with "pg_dump --schema=studio_team". Then move the folder aside, start this version, and load the dump. The commands are in docs/deploy.md, under Upgrade.',
      );
  }

  create(): void {
    mkdirSync(dirname(this.path), { recursive: true });
    const isNew = mkdirSync(this.path, {
      recursive: true,
      mode: process.getuid?.() === 0 ? 0o711 : 0o700,
    });
    if (isNew) writeFileSync(join(this.path, ".gitignore"), "*\n");
    mkdirSync(this.runDir, { recursive: true, mode: 0o700 });
  }

  /** The path by which the account reaches a folder, when it is started in that folder. */
  readonly pathTo = (dataDir: string, account: Account): string => {
    if (account.uid === undefined) return dataDir;
    // On Linux, /proc/self/cwd reaches the folder even under a closed parent such as /root, and
    // gives the account access to nothing else.
    const found = [dataDir, "/proc/self/cwd"].find(
      (path) =>
        spawnSync("/bin/sh", ["-c", 'test -w "$0"', path], spawnOptions(account, dataDir))
          .status === 0,
    );
    if (found) return found;
    throw folderError(
      this.path,
      `PostgreSQL refuses to run as root, and the user that runs it instead (id ${account.uid}) cannot reach the folder.`,
      "Run the studio as another user, or set STUDIO_DATA_DIR to a folder such as /var/lib/sluice-studio.",
    );
  };

  /**
   * The data folder is renamed into place last, so a kill leaves only a draft, which the next start
   * removes.
   */
  async initialise(packageRoot: string, account: Account): Promise<void> {
    const draft = mkdtempSync(join(this.path, DRAFT_PREFIX));
    const dataDir = join(draft, "data");
    const password = randomBytes(24).toString("base64url");
    sweepAbandonedServers();
    const spare = createServerFolder();
    try {
      chmodSync(spare, 0o711);
      await initdb({
        bin: runnableBinaries(packageRoot, account, spare),
        account,
        dataDir,
        pathTo: this.pathTo,
        superuser: SUPERUSER,
        password,
        flags: BUILTIN_LOCALE,
      });
      writeFileSync(join(draft, "kept"), password, { mode: 0o600, flush: true });
      this.moveIn(join(draft, "kept"), this.passwordFile);
      this.moveIn(dataDir, this.dataDir);
    } finally {
      removeFolder(draft);
      removeFolder(spare);
    }
  }

  private moveIn(from: string, to: string): void {
    renameSync(from, to);
    const fd = openSync(this.path, "r");
    try {
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
  }

  removeDrafts(): void {
    for (const name of readdirSync(this.path).filter((entry) => entry.startsWith(DRAFT_PREFIX))) {
      try {
        removeFolder(join(this.path, name));
      } catch {
        // The initdb of a killed studio is still writing there. A later start removes it.
      }
    }
  }

  /** A restored copy may have lost the owner and the modes that PostgreSQL insists on. */
  restorePermissions({ uid, gid }: Account): void {
    if (uid !== undefined && statSync(this.dataDir).uid !== uid)
      execFileSync("chown", ["-hR", `${uid}:${gid}`, this.dataDir], { stdio: "pipe" });
    chmodSync(this.dataDir, 0o700);
    chmodSync(this.passwordFile, 0o600);
  }
}
