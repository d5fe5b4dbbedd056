import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { installedMegabytes, MAX_INSTALLED_MB } from "../test/support/installed-size";
import { createProject } from "../test/support/project";
import { packageRoot } from "../test/support/server";
import { alternately, ms, report, timeOf, times } from "./measure";

const STARTS = 31;
const exec = promisify(execFile);

export async function benchStarting(): Promise<void> {
  const node =
    (...args: string[]) =>
    (): Promise<number> =>
      timeOf(() => exec(process.execPath, args));
  const studio = join(packageRoot, "bin/studio.js");
  for (const flag of ["--version", "--help"]) {
    const [bare, ours] = await alternately(
      { runs: STARTS, warmUps: 1 },
      node("-e", "0"),
      node(studio, flag),
    );
    report(
      `\`studio ${flag}\``,
      `${ms(ours)}; \`node -e 0\` ${ms(bare)}: ${times(ours / bare)} its time`,
      flag === "--version" ? ["At most 2×", ours / bare <= 2] : undefined,
    );
  }
}

export async function benchSize(): Promise<void> {
  const cwd = createProject({ "package.json": "{}" });
  // Those of the surrounding `npm run` would point npm at this checkout.
  const variables = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_local)/.test(name),
  );
  const npm = (folder: string, ...args: string[]): Promise<{ stdout: string }> =>
    exec("npm", args, { cwd: folder, env: Object.fromEntries(variables) as NodeJS.ProcessEnv });
  const { stdout } = await npm(packageRoot, "pack", "--silent", "--pack-destination", cwd);
  await npm(cwd, "install", "--prefer-offline", "--no-audit", "--no-fund", `./${stdout.trim()}`);
  const size = installedMegabytes(cwd);
  report("Installed size, with every dependency", `${size} MB`, [
    `Under ${MAX_INSTALLED_MB} MB`,
    size < MAX_INSTALLED_MB,
  ]);
}
