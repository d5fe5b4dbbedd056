import { mkdirSync, readdirSync, realpathSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { failure } from "../../test/support/engine";
import { createProject } from "../../test/support/project";
import { installVersion } from "./install-version";
import { cacheFolderOf, installationsOf } from "./installations";

afterEach(() => void vi.unstubAllEnvs());

function programs(bin: string, scripts: Record<string, string>): string {
  mkdirSync(bin, { recursive: true });
  for (const [name, script] of Object.entries(scripts))
    writeFileSync(join(bin, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return realpathSync(bin);
}

const server = (version: string) => ({
  initdb: "",
  postgres: `echo 'postgres (PostgreSQL) ${version}'`,
});

test("an installed server of the version comes before a cached one", () => {
  const root = createProject({});
  const folders = [
    programs(join(root, "other"), server("16.2")),
    programs(join(root, "client"), { initdb: "" }),
    programs(join(root, "right"), server("14.9 (Homebrew)")),
  ];
  vi.stubEnv("STUDIO_POSTGRES_PATH", folders.join(delimiter));
  vi.stubEnv("XDG_CACHE_HOME", root);
  programs(join(cacheFolderOf(14), "native/bin"), server("14.1"));
  expect(installationsOf(14)).toEqual([
    { source: "installed", folder: folders[2] },
    { source: "cached", folder: cacheFolderOf(14) },
  ]);
  expect(installationsOf(15)).toEqual([]);
});

test("an unknown version is refused, and a failed download leaves nothing in the cache", async () => {
  const root = createProject({});
  vi.stubEnv("XDG_CACHE_HOME", root);
  vi.stubEnv("PATH", programs(join(root, "bin"), { npm: "echo 'no network' >&2; exit 1" }));
  const install = (version: string) => failure(installVersion(version, undefined, () => undefined));
  for (const version of ["13", "19", "latest", "15.4"])
    expect(await install(version)).toMatchObject({ code: "usage" });
  expect((await install("15")).why).toContain("no network");
  expect(readdirSync(dirname(cacheFolderOf(15)))).toEqual([]);
});
