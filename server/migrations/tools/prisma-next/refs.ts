import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join, sep } from "node:path";
import { z } from "zod";
import type { Ref, RefStore } from "../../../../contracts/migrations";
import { StudioError } from "../../../base/errors";
import { readJsonFile } from "../../../base/json-file";
import { withFileLock, writeFileAtomically } from "../../../base/write-file";
import { refsFile } from "../../refs-file";
import { isFolder } from "../../sources/migration-files";

const refSchema = z.object({ hash: z.string(), invariants: z.array(z.string()).default([]) });
const SNAPSHOT_ENDINGS = ["json", "d.ts"];

/**
 * In 0.16 a ref has a copy of its contract beside it, which must move with it or not be there at
 * all.
 */
function moveSnapshot(base: string, packageFolder: string | undefined): void {
  const sources = SNAPSHOT_ENDINGS.map((ending) =>
    join(packageFolder ?? "", `end-contract.${ending}`),
  );
  const isWhole = packageFolder !== undefined && sources.every((file) => existsSync(file));
  for (const [index, ending] of SNAPSHOT_ENDINGS.entries()) {
    if (isWhole)
      writeFileAtomically(
        `${base}.contract.${ending}`,
        readFileSync(sources[index] as string, "utf8"),
      );
    else rmSync(`${base}.contract.${ending}`, { force: true });
  }
}

function refsFolder(
  packagesFolder: string,
  packageEndingAt: (hash: string) => string | undefined,
): RefStore {
  const folder = join(packagesFolder, "refs");
  function list(): Ref[] {
    const files = isFolder(folder)
      ? readdirSync(folder, { recursive: true, encoding: "utf8" }).sort()
      : [];
    return files
      .filter((file) => file.endsWith(".json") && !file.endsWith(".contract.json"))
      .flatMap((file) => {
        const json = readJsonFile(join(folder, file), refSchema, "invalid_migrations");
        const name = file.slice(0, -".json".length).replaceAll(sep, "/");
        return json
          ? [
              {
                name,
                target: json.value.hash,
                invariants: json.value.invariants,
                place: json.placeOf(["hash"]),
              },
            ]
          : [];
      });
  }
  return {
    list,
    async update(name, choose) {
      mkdirSync(packagesFolder, { recursive: true });
      await withFileLock(folder, () => {
        const refs = list();
        const hash = choose(refs);
        if (hash !== undefined && /(^|\/)-|-(\/|$)/.test(name)) {
          throw new StudioError({
            code: "invalid_input",
            message: `Prisma Next does not accept the ref name "${name}".`,
            why: "A segment starts or ends with a hyphen.",
            fix: "Choose another name.",
          });
        }
        const base = join(folder, name);
        moveSnapshot(base, hash && packageEndingAt(hash));
        // Prisma Next's own `ref set` would drop these.
        const invariants = refs.find((ref) => ref.name === name)?.invariants ?? [];
        if (hash === undefined) rmSync(`${base}.json`);
        else
          writeFileAtomically(`${base}.json`, `${JSON.stringify({ hash, invariants }, null, 2)}\n`);
      });
    },
  };
}

/** One file a ref, unless the project still has the older `refs.json`. */
export function prismaNextRefs(
  root: string,
  packagesFolder: string,
  packageEndingAt: (hash: string) => string | undefined,
): RefStore {
  const isOlder = existsSync(join(root, "refs.json")) && !isFolder(join(packagesFolder, "refs"));
  return isOlder ? refsFile(root) : refsFolder(packagesFolder, packageEndingAt);
}
