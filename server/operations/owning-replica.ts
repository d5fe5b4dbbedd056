import type { Caller } from "../access/caller";
import { isStudioError } from "../base/errors";
import { otherOwnerOf } from "../runtime/replicas";
import type { Studio } from "../runtime/studio";
import { studioOf } from "./context";

/** Which replica runs an operation whose state lives in one process. */
export interface OwningReplica {
  /** What replicas call the operation. It stays the same between versions. */
  topic: string;
  /** The input's field with an id from `newOwnedId`. Without one, the owner is the leader. */
  madeBy?: string;
  /** Whether it may be run again when its owner dies under it. */
  isRepeatable?: boolean;
}

export interface Forwarded {
  caller: Omit<Caller, "signal" | "studio">;
  input: unknown;
}

type Run<Output> = (caller: Caller, input: unknown) => Promise<Output>;

const MAX_ATTEMPTS = 3;

/** By topic, the operations of this bundle as they run at their owner. */
export const ownedOperations = new Map<string, Run<unknown>>();

export const atLeader = (topic: string): OwningReplica => ({ topic, isRepeatable: true });

async function locate(
  studio: Studio,
  { madeBy }: OwningReplica,
  input: unknown,
): Promise<string | undefined> {
  if (!madeBy) return studio.replicas?.otherLeader();
  const id = (input as Record<string, unknown> | undefined)?.[madeBy];
  return typeof id === "string" ? otherOwnerOf(studio, id) : undefined;
}

/**
 * Sends a call to its owner, which checks the rights and the input and writes the audit log. With
 * no other owner alive, it runs here.
 */
export function forwardToOwner<Output>(
  owningReplica: OwningReplica,
  runHere: Run<Output>,
): Run<Output> {
  ownedOperations.set(owningReplica.topic, runHere);
  return async (asker, input) => {
    const studio = studioOf(asker);
    const { replicas } = studio;
    const { signal, studio: _, ...caller } = asker;
    for (let attempt = 1; ; attempt++) {
      const other = replicas && (await locate(studio, owningReplica, input));
      if (!other) return runHere(asker, input);
      try {
        return (await replicas.ask(
          other,
          owningReplica.topic,
          { caller, input } satisfies Forwarded,
          signal,
        )) as Output;
      } catch (error) {
        if (
          !owningReplica.isRepeatable ||
          attempt === MAX_ATTEMPTS ||
          !isStudioError(error, "replica_lost")
        )
          throw error;
      }
    }
  };
}
