import type { Caller } from "../access/caller";
import { isStudioError } from "../errors";
import { currentReplicas, otherHomeOf } from "../replicas/current";

/** Which replica runs an operation whose state lives in one process. */
export interface Home {
  /** What replicas call the operation. It stays the same between versions. */
  topic: string;
  /** The input's field with an id from `newHomedId`. Without one, the home is the leader. */
  madeBy?: string;
  /** Whether it may be run again when its home dies under it. */
  isRepeatable?: boolean;
}

export interface Forwarded {
  caller: Omit<Caller, "signal">;
  input: unknown;
}

type Run<Output> = (caller: Caller, input: unknown) => Promise<Output>;

const MAX_ATTEMPTS = 3;

/** By topic, the operations of this bundle as they run at their home. */
export const homedOperations = new Map<string, Run<unknown>>();

export const atLeader = (topic: string): Home => ({ topic, isRepeatable: true });

async function locate({ madeBy }: Home, input: unknown): Promise<string | undefined> {
  if (!madeBy) return currentReplicas()?.otherLeader();
  const id = (input as Record<string, unknown> | undefined)?.[madeBy];
  return typeof id === "string" ? otherHomeOf(id) : undefined;
}

/**
 * Sends a call to its home, which checks the rights and the input and writes the audit log. With no other home alive,
 * it runs here.
 */
export function homed<Output>(home: Home, runHere: Run<Output>): Run<Output> {
  homedOperations.set(home.topic, runHere);
  return async (asker, input) => {
    const replicas = currentReplicas();
    const { signal, ...caller } = asker;
    for (let attempt = 1; ; attempt++) {
      const other = replicas && (await locate(home, input));
      if (!other) return runHere(asker, input);
      try {
        return (await replicas.ask(other, home.topic, { caller, input } satisfies Forwarded, signal)) as Output;
      } catch (error) {
        if (!home.isRepeatable || attempt === MAX_ATTEMPTS || !isStudioError(error, "replica_lost")) throw error;
      }
    }
  };
}
