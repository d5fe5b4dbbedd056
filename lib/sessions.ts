import type { SessionInfo } from "../contracts/activity";

export interface BlockingNode {
  id: string;
  /** Undefined for a holder that is no session of this database, such as a prepared transaction. */
  session: SessionInfo | undefined;
  blocked: BlockingNode[];
}

/**
 * Who blocks whom. Each waiting session stands once, under the blocker that is nearest to a root.
 */
export function blockingTrees(sessions: SessionInfo[]): BlockingNode[] {
  const byId = new Map(sessions.map((session) => [session.id, session]));
  const unplaced = new Set(sessions.filter(({ blockedBy }) => blockedBy.length > 0));
  const nodeOf = (id: string): BlockingNode => ({ id, session: byId.get(id), blocked: [] });
  const holders = new Set([...unplaced].flatMap(({ blockedBy }) => blockedBy));
  const roots = [...holders].filter((id) => !byId.get(id)?.blockedBy.length).map(nodeOf);
  const queue = [...roots];
  for (const [first] = unplaced; first && unplaced.size > 0; ) {
    let node = queue.shift();
    if (!node) {
      // What is left waits in a circle: a deadlock that the server has not yet broken.
      const member = [...unplaced].find(({ id }) => holders.has(id)) ?? first;
      unplaced.delete(member);
      node = nodeOf(member.id);
      roots.push(node);
    }
    const { id } = node;
    for (const waiter of [...unplaced].filter(({ blockedBy }) => blockedBy.includes(id))) {
      unplaced.delete(waiter);
      node.blocked.push(nodeOf(waiter.id));
    }
    queue.push(...node.blocked);
  }
  return roots
    .filter(({ blocked }) => blocked.length > 0)
    .sort((a, b) => waitersOf(b).length - waitersOf(a).length);
}

export function waitersOf({ blocked }: BlockingNode): SessionInfo[] {
  return blocked.flatMap((node) => [...(node.session ? [node.session] : []), ...waitersOf(node)]);
}

/** "session 42 (shop-api)". */
export function sessionName({ id, application, user }: SessionInfo, noun = "session"): string {
  return `${noun} ${id}${application || user ? ` (${application || user})` : ""}`;
}

/** Who holds the lock at the root of a tree. The server gives a prepared transaction the id 0. */
export function holderName({ id, session }: BlockingNode): string {
  if (session) return sessionName(session);
  return id === "0" ? "a prepared transaction" : `process ${id}`;
}

export function describeLock({ lock }: SessionInfo): string {
  return lock ? `${lock.mode}${lock.object ? ` on ${lock.object}` : ""}` : "a lock";
}
