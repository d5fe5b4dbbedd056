import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { query } from "../../test/support/database";
import { packageRoot } from "../../test/support/server";
import { runnableBinaries, serverAccount } from "./binaries";
import { EmbeddedServer } from "./embedded-server";
import { createServerFolder, removeFolder } from "./leftovers";

/**
 * The real programs, but for a `postgres` that answers as it does in an elevated Windows shell.
 * pg_ctl finds the real one.
 */
function elevatedBinaries() {
  const folder = createServerFolder();
  onTestFinished(() => removeFolder(folder));
  chmodSync(folder, 0o711);
  const real = runnableBinaries(packageRoot, serverAccount(), join(folder, "spare"));
  const scripts = {
    initdb: `exec "${real}/initdb" "$@"`,
    pg_ctl: `exec "${real}/pg_ctl" "$@"`,
    postgres:
      "echo 'Execution of PostgreSQL by a user with administrative permissions is not permitted.' >&2; exit 1",
  };
  mkdirSync(join(folder, "bin"));
  for (const [name, script] of Object.entries(scripts))
    writeFileSync(join(folder, "bin", name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return join(folder, "bin");
}

test.skipIf(process.platform === "win32")(
  "where postgres refuses an administrator, it runs through pg_ctl",
  async () => {
    const settings = { cluster_name: "it's a \\ test" };
    const server = await EmbeddedServer.start({
      packageRoot,
      binaries: elevatedBinaries(),
      settings,
    });
    onTestFinished(() => server.stop());
    const ask = () =>
      query(
        server.url("postgres"),
        "SELECT current_setting('listen_addresses'), current_setting('cluster_name')",
      );
    expect(await ask()).toEqual([["127.0.0.1", settings.cluster_name]]);
    await server.halt();
    await expect(ask()).rejects.toThrow("ECONNREFUSED");
    await server.launch();
    expect(await ask()).toHaveLength(1);

    // This is all that the watchdog sees when the studio is killed.
    server.watchdog.stdin.destroy();
    await once(server.watchdog, "exit");
    await expect(ask()).rejects.toThrow("ECONNREFUSED");
    expect(existsSync(server.folder)).toBe(false);
  },
);
