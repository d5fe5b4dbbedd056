import { z } from "zod";
import { StudioError } from "../errors";
import { refName } from "../migrations/ref-name";
import { requireSource } from "../migrations/sources/find-source";
import { findTarget } from "../migrations/targets";
import type { MigrationSource, Ref } from "../migrations/types";
import { currentStudio } from "../studio";
import { defineOperation, readOnlyError } from "./operation";

const nameInput = z.object({ name: refName });

function refNamed(refs: Ref[], name: string): Ref {
  const ref = refs.find((candidate) => candidate.name === name);
  if (ref) return ref;
  throw new StudioError({
    code: "not_found",
    message: `There is no ref named "${name}".`,
    why: refs.length ? `The refs are: ${refs.map((other) => other.name).join(", ")}.` : "There are no refs yet.",
    fix: `Create it with "studio migration ref set ${name} TARGET".`,
  });
}

export function assertFilesWritable(): void {
  if (currentStudio().readOnly) throw readOnlyError("This studio");
}

async function moveRef(
  name: string,
  choose: (source: MigrationSource, refs: Ref[]) => string | undefined,
): Promise<{ name: string; target: string | null }> {
  assertFilesWritable();
  const source = await requireSource(currentStudio().project);
  let target: string | undefined;
  await source.refs.update(name, (refs) => {
    target = choose(source, refs);
    return target;
  });
  return { name, target: target ?? null };
}

export const listRefs = defineOperation({
  permission: "read",
  input: z.object({}),
  async run() {
    const refs = (await requireSource(currentStudio().project)).refs.list();
    return { refs: Object.fromEntries(refs.map(({ name, target }) => [name, target])) };
  },
});

export const getRef = defineOperation({
  permission: "read",
  input: nameInput,
  run: async ({ name }) => ({
    name,
    target: refNamed((await requireSource(currentStudio().project)).refs.list(), name).target,
  }),
});

export const setRef = defineOperation({
  permission: "migrate",
  input: nameInput.extend({ target: z.string().min(1) }),
  run: ({ name, target }) => moveRef(name, (source, refs) => findTarget(source, refs, target).node),
});

/** Moves the ref `name` to where the ref `from` is. */
export const promoteRef = defineOperation({
  permission: "migrate",
  input: nameInput.extend({ from: refName }),
  run: ({ name, from }) => moveRef(name, (source, refs) => findTarget(source, [], refNamed(refs, from).target).node),
});

export const deleteRef = defineOperation({
  permission: "migrate",
  input: nameInput,
  run: ({ name }) => moveRef(name, (_source, refs) => void refNamed(refs, name)),
});
