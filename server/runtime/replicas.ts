import { randomUUID } from "node:crypto";
import type { Studio } from "./studio";

const ID_DIGITS = 8;

export const replicaId = (key: number): string => key.toString(16).padStart(ID_DIGITS, "0");

/**
 * A UUID for something that lives in this process. It starts with the replica's id, so any other
 * can find it.
 */
export function newOwnedId({ replicas }: Studio): string {
  const id = randomUUID();
  return replicas ? replicas.id + id.slice(ID_DIGITS) : id;
}

export const makerOf = (id: string): string => id.slice(0, ID_DIGITS);

/** The replica that made the id, if that is another one and still alive. */
export async function otherOwnerOf({ replicas }: Studio, id: string): Promise<string | undefined> {
  const maker = makerOf(id);
  if (!replicas || maker === replicas.id) return undefined;
  return (await replicas.isAlive(maker)) ? maker : undefined;
}
