import { z } from "zod";
import type { MigrationSource, Ref } from "../../contracts/migrations";
import { StudioError } from "../base/errors";
import { refName } from "../base/ref-name";
import { findTarget } from "../migrations/targets";
import type { Studio } from "../runtime/studio";
import type { Context } from "./context";
import { historyInput, sourceFor } from "./history";
import { defineOperation, readOnlyError } from "./operation";

const nameInput = historyInput.extend({ name: refName });

function refNamed(refs: Ref[], name: string): Ref {
  const ref = refs.find((candidate) => candidate.name === name);
  if (ref) return ref;
  throw new StudioError({
    code: "not_found",
    message: `There is no ref named "${name}".`,
    why: refs.length
      ? `The refs are: ${refs.map((other) => other.name).join(", ")}.`
      : "There are no refs yet.",
    fix: `Create it with "studio migration ref set ${name} TARGET".`,
  });
}

export function assertFilesWritable(studio: Studio): void {
  if (studio.readOnly) throw readOnlyError("This studio");
}

async function moveRef(
  { name, database }: z.output<typeof nameInput>,
  context: Context,
  choose: (source: MigrationSource, refs: Ref[]) => string | undefined,
): Promise<{ name: string; target: string | null; previous: string | null }> {
  assertFilesWritable(context.studio);
  const source = await sourceFor(database, context);
  let target: string | undefined;
  let previous: string | null = null;
  await source.refs.update(name, (refs) => {
    previous = refs.find((ref) => ref.name === name)?.target ?? null;
    target = choose(source, refs);
    return target;
  });
  return { name, target: target ?? null, previous };
}

export const listRefs = defineOperation({
  permission: "read",
  input: historyInput,
  async run({ database }, context) {
    const refs = (await sourceFor(database, context)).refs.list();
    return { refs: Object.fromEntries(refs.map(({ name, target }) => [name, target])) };
  },
});

export const getRef = defineOperation({
  permission: "read",
  input: nameInput,
  run: async ({ name, database }, context) => ({
    name,
    target: refNamed((await sourceFor(database, context)).refs.list(), name).target,
  }),
});

export const setRef = defineOperation({
  permission: "migrate",
  input: nameInput.extend({ target: z.string().min(1) }),
  scope: "studio",
  run: ({ target, ...ref }, context) =>
    moveRef(ref, context, (source, refs) => findTarget(source, refs, target).node),
  audit: { action: "ref.set", result: (moved) => moved },
});

/** Moves the ref `name` to where the ref `from` is. */
export const promoteRef = defineOperation({
  permission: "migrate",
  input: nameInput.extend({ from: refName }),
  scope: "studio",
  run: ({ from, ...ref }, context) =>
    moveRef(
      ref,
      context,
      (source, refs) => findTarget(source, [], refNamed(refs, from).target).node,
    ),
  audit: { action: "ref.promote", result: (moved) => moved },
});

export const deleteRef = defineOperation({
  permission: "migrate",
  input: nameInput,
  scope: "studio",
  run: (ref, context) => moveRef(ref, context, (_source, refs) => void refNamed(refs, ref.name)),
  audit: { action: "ref.delete", result: (moved) => moved },
});
