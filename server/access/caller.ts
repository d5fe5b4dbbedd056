import { hostname, userInfo } from "node:os";

export type Permission = "read" | "write" | "migrate" | "configure" | "ingest";

/** Who is asking for an operation. */
export interface Caller {
  name: string;
  permissions: Permission[];
  /** Aborts when the caller goes away. Reads stop with it; writes do not. */
  signal?: AbortSignal | undefined;
}

function localName(): string {
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    // A container may run under an id that has no name.
    return hostname();
  }
}

const name = localName();

/** The person at this machine: whoever runs the command, or holds its launch token. */
export function localCaller(signal?: AbortSignal): Caller {
  return { name, permissions: ["read", "write", "migrate", "configure", "ingest"], signal };
}

/** An application that pushes metrics. */
export const INGEST_CALLER: Caller = { name: "ingest", permissions: ["ingest"] };
