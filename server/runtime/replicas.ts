import { randomUUID } from "node:crypto";
import type { Replicas } from "../../contracts/replicas";
import { processWide } from "../base/process-wide";

const ID_DIGITS = 8;

const slot = processWide<{ replicas?: Replicas }>("replicas", () => ({}));

/** Undefined except under `studio serve`. */
export const currentReplicas = (): Replicas | undefined => slot.replicas;

export function setReplicas(replicas: Replicas): void {
  slot.replicas = replicas;
}

export const replicaId = (key: number): string => key.toString(16).padStart(ID_DIGITS, "0");

/**
 * A UUID for something that lives in this process. It starts with the replica's id, so any other
 * can find it.
 */
export function newOwnedId(): string {
  const id = randomUUID();
  return slot.replicas ? slot.replicas.id + id.slice(ID_DIGITS) : id;
}

export const makerOf = (id: string): string => id.slice(0, ID_DIGITS);

/** The replica that made the id, if that is another one and still alive. */
export async function otherOwnerOf(id: string): Promise<string | undefined> {
  const [{ replicas }, maker] = [slot, makerOf(id)];
  return replicas && maker !== replicas.id && (await replicas.isAlive(maker)) ? maker : undefined;
}
