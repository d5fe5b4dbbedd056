// A request without an upload applies the studio's own copy of the migrations. These functions check
// that the caller has the same files.

import type { CallerFiles } from "../../contracts/caller-files";
import type { MigrationSource } from "../../contracts/migrations";
import { StudioError } from "../base/errors";
import type { Planned } from "../migrations/plan";
import { contentHash } from "../migrations/uploads/tools";

const MAX_NAMED = 10;

/** What the caller sends. A target that only the studio knows leaves every migration wanted. */
export function describeFiles(source: MigrationSource, to: string | undefined): CallerFiles {
  const refs = new Map(source.refs.list().map(({ name, target }) => [name, target]));
  const node = to && (source.findNode(to) ?? source.findNode(refs.get(to) ?? to));
  const wanted = new Set(
    (node ? source.historyTo({ node }) : source.migrations).map(({ id }) => id),
  );
  return {
    migrations: source.migrations.map((script) => ({
      id: script.id,
      sha256: contentHash(script),
      isAfterTarget: !wanted.has(script.id),
    })),
    refs: Object.fromEntries(refs),
  };
}

function differences(
  files: CallerFiles,
  source: MigrationSource,
  { plan, scripts }: Planned,
): string[] {
  const ours = new Map(source.migrations.map((script) => [script.id, contentHash(script)]));
  const theirs = new Set(files.migrations.map(({ id }) => id));
  const planned = new Set(scripts.map(({ id }) => id));
  const found: string[] = [];
  for (const { id, sha256: hash, isAfterTarget } of files.migrations) {
    if (isAfterTarget && !planned.has(id)) continue;
    if (!ours.has(id)) found.push(`The studio does not have ${id}.`);
    else if (ours.get(id) !== hash) found.push(`The studio's ${id} has other contents than yours.`);
  }
  for (const id of planned)
    if (!theirs.has(id)) found.push(`The studio would run ${id}, which you do not have.`);
  const { ref, node } = plan.target;
  const pointsAt = ref === undefined ? undefined : new Map(Object.entries(files.refs)).get(ref);
  if (pointsAt !== undefined && source.findNode(pointsAt) !== node)
    found.push(`Your ref "${ref}" points at ${pointsAt}, and the studio's at ${node}.`);
  return found;
}

export function assertSameFiles(
  files: CallerFiles,
  source: MigrationSource,
  planned: Planned,
): void {
  const found = differences(files, source, planned);
  if (found.length === 0) return;
  const more =
    found.length > MAX_NAMED ? [`There are ${found.length - MAX_NAMED} more differences.`] : [];
  throw new StudioError({
    code: "plan_changed",
    message: "No request was opened, because the studio's migrations are not yours.",
    why: [...found.slice(0, MAX_NAMED), ...more].join("\n"),
    fix: "Deploy your branch's migrations to the studio, or update your checkout. To stop before a later one, pass --to.",
  });
}
