/** One database's pool, as a budget sees it. */
export interface BudgetMember {
  readonly max: number;
  readonly openConnections: number;
  /** Its one connection samples the server every second, so it is never asked to give that up. */
  readonly keepsConnection: boolean;
  /** Starts to close one idle connection. False if it has none. */
  closeOneIdle(): boolean;
}

interface Waiter {
  member: BudgetMember;
  admit(): void;
  refuse(error: unknown): void;
}

/** So that one database, with all of its pool busy, leaves the others as much again. */
const POOLS_AT_ONCE = 2;

/**
 * Limits the connections that the pools of one kind hold on one server, whatever the number of
 * databases. A pool that needs room takes it from another's idle connection, or waits its turn.
 */
export class ConnectionBudget {
  private readonly members = new Set<BudgetMember>();
  private waiters: Waiter[] = [];
  private taken = 0;

  get size(): number {
    const members = [...this.members];
    const largest = Math.max(0, ...members.map(({ max }) => max));
    return POOLS_AT_ONCE * largest + members.filter((member) => member.keepsConnection).length;
  }

  /** While somebody waits, a connection that falls idle should be closed. */
  get isWanted(): boolean {
    return this.waiters.length > 0;
  }

  waitingOf(member: BudgetMember): number {
    return this.waiters.filter((waiter) => waiter.member === member).length;
  }

  join(member: BudgetMember): void {
    this.members.add(member);
  }

  leave(member: BudgetMember, reason: unknown): void {
    this.members.delete(member);
    for (const waiter of this.waiters) if (waiter.member === member) waiter.refuse(reason);
  }

  /** Waits for room for one connection. Gives the function that frees the room again. */
  take(member: BudgetMember, timeoutMs: number, timeoutError: () => Error): Promise<() => void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => waiter.refuse(timeoutError()), timeoutMs);
      const stopWaiting = (): void => {
        clearTimeout(timer);
        this.waiters = this.waiters.filter((other) => other !== waiter);
      };
      const waiter: Waiter = {
        member,
        admit: () => {
          stopWaiting();
          resolve(this.occupy());
        },
        refuse(error) {
          stopWaiting();
          reject(error);
        },
      };
      this.waiters.push(waiter);
      this.makeRoom();
    });
  }

  /** Admits those who fit, and starts to free room for the next. */
  makeRoom(): void {
    this.admitWaiters();
    if (this.isWanted) this.closeOneIdle();
  }

  /** Where no connection is open and one has timed out, those that wait would only time out too. */
  noteUnreachable(error: unknown): void {
    if ([...this.members].some(({ openConnections }) => openConnections > 0)) return;
    for (const waiter of this.waiters) waiter.refuse(error);
  }

  private occupy(): () => void {
    this.taken++;
    let isFreed = false;
    return () => {
      if (isFreed) return;
      isFreed = true;
      this.taken--;
      this.admitWaiters();
    };
  }

  private admitWaiters(): void {
    while (this.waiters[0] && this.taken < this.size) this.waiters[0].admit();
  }

  private closeOneIdle(): void {
    for (const member of this.members) if (!member.keepsConnection && member.closeOneIdle()) return;
  }
}
