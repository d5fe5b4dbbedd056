// Connections that belong to one of the driver's sessions: for a transaction, or because the
// session has left something on them, such as a variable.
import type { Session } from "../connection/session";

export interface Held {
  session: Session;
  /** It outlasts a transaction. */
  keepsState: boolean;
  /** Undefined while it is in use. */
  idleSince?: number | undefined;
  timer?: NodeJS.Timeout;
}

/** Nothing that one session left may reach the next. */
export async function giveBack({ session, keepsState }: Held): Promise<void> {
  if (session.isInTransaction || keepsState) await session.rollBack();
  if (keepsState && !(await session.reset())) session.discard();
  else session.release();
}

export class HeldSessions {
  private readonly byId = new Map<string, Held>();
  private readonly turns = new Map<string, Promise<unknown>>();

  constructor(private readonly idleTransactionMs: number) {}

  /** A connection runs one statement at a time, so requests for a held one wait their turn. */
  inTurn<T>(id: string, work: () => Promise<T>): Promise<T> {
    if (!this.byId.has(id) && !this.turns.has(id)) return work();
    const result = (this.turns.get(id) ?? Promise.resolve()).then(work);
    const turn: Promise<unknown> = result
      .catch(() => undefined)
      .then(() => this.turns.get(id) === turn && this.turns.delete(id));
    this.turns.set(id, turn);
    return result;
  }

  take(id: string): Held | undefined {
    const held = this.byId.get(id);
    if (!held) return undefined;
    clearTimeout(held.timer);
    held.idleSince = undefined;
    if (!held.session.isLost) return held;
    this.byId.delete(id);
    held.session.discard();
    return undefined;
  }

  keep(id: string, held: Held): void {
    const other = this.byId.get(id);
    if (other && other !== held && other.idleSince !== undefined) void this.end(id, other);
    held.idleSince = performance.now();
    this.byId.set(id, held);
    if (held.session.isInTransaction)
      held.timer = setTimeout(() => this.end(id, held), this.idleTransactionMs).unref();
  }

  end(id: string, held: Held): Promise<void> {
    clearTimeout(held.timer);
    if (this.byId.get(id) === held) this.byId.delete(id);
    return giveBack(held);
  }

  /** Keeps no more than `most` that are in no transaction, by freeing the longest unused. */
  async makeRoom(most: number): Promise<void> {
    const idle = [...this.byId]
      .filter(([, { idleSince, session }]) => idleSince !== undefined && !session.isInTransaction)
      .sort(([, one], [, other]) => (one.idleSince ?? 0) - (other.idleSince ?? 0));
    const surplus = idle.slice(0, Math.max(0, idle.length - most));
    await Promise.all(surplus.map(([id, held]) => this.end(id, held)));
  }
}
