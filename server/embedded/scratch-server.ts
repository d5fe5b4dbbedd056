import { processWide } from "../base/process-wide";
import { EmbeddedServer } from "./embedded-server";

/** Not "postgres", which a migration may well alter. */
export const SCRATCH_SUPERUSER = "sluice_scratch";

const IDLE_STOP_MS = 10 * 60_000;

const scratch = processWide("scratch-server", () => ({
  packageRoot: process.cwd(),
  starting: undefined as Promise<EmbeddedServer> | undefined,
  turn: Promise.resolve() as Promise<unknown>,
  idleTimer: undefined as NodeJS.Timeout | undefined,
}));

export function setScratchPackageRoot(packageRoot: string): void {
  scratch.packageRoot = packageRoot;
}

export async function stopScratchServer(): Promise<void> {
  const { starting } = scratch;
  scratch.starting = undefined;
  await (await starting?.catch(() => undefined))?.stop();
}

/** Starts the scratch server in the background. A failure is reported to its next user. */
export function warmScratchServer(): void {
  withScratchServer(async () => undefined).catch(() => undefined);
}

/**
 * Runs `work` with the scratch server, which starts on first use and keeps running. Only one caller
 * has it at a time, since roles are server-wide.
 */
export function withScratchServer<T>(work: (server: EmbeddedServer) => Promise<T>): Promise<T> {
  async function borrow(): Promise<T> {
    clearTimeout(scratch.idleTimer);
    scratch.starting ??= EmbeddedServer.start({
      packageRoot: scratch.packageRoot,
      superuser: SCRATCH_SUPERUSER,
      settings: {
        autovacuum: "off",
        wal_level: "minimal",
        max_wal_senders: "0",
        max_locks_per_transaction: "1024",
      },
    });
    const server = await scratch.starting.catch((error: unknown) =>
      stopScratchServer().then(() => Promise.reject(error)),
    );
    try {
      return await work(server);
    } finally {
      scratch.idleTimer = setTimeout(stopScratchServer, IDLE_STOP_MS).unref();
    }
  }
  const result = scratch.turn.then(borrow);
  scratch.turn = result.catch(() => undefined);
  return result;
}
