import { randomBytes } from "node:crypto";
import type { ThrowawayServer } from "../../contracts/throwaway";

const FIRST_SIZE = 32;
const LOW = 4;
const FIRST_FILL_MS = 1000;
const LARGEST_SIZE = 64;
const COPIES_AT_ONCE = 2;

export const newName = (prefix: string): string => `${prefix}_${randomBytes(5).toString("hex")}`;

interface Taker {
  resolve(name: string): void;
  reject(error: unknown): void;
}

/** The copies of one template that are ready to be handed out. */
export class Stock {
  private readonly ready: string[] = [];
  private readonly takers: Taker[] = [];
  private readonly copying = new Set<Promise<void>>();
  private readonly limit: number;
  private size = 0;

  constructor(
    readonly server: ThrowawayServer,
    readonly template: string,
    limit: number,
  ) {
    this.limit = Math.max(1, Math.min(limit, LARGEST_SIZE));
  }

  /**
   * The stock grows with its use. The call that starts it also waits a little for it to fill, since
   * that call is slow anyway and the next ones should not be.
   */
  async take(expectsMore: boolean): Promise<string> {
    const isFirst = expectsMore && this.size === 0;
    if (expectsMore) this.size = Math.min(this.limit, Math.max(FIRST_SIZE, this.size + 1));
    const taken =
      this.ready.shift() ??
      new Promise<string>((resolve, reject) => this.takers.push({ resolve, reject }));
    this.refill();
    const name = await taken;
    const deadline = isFirst ? Date.now() + FIRST_FILL_MS : 0;
    while (this.copying.size > 0 && Date.now() < deadline) await Promise.race(this.copying);
    return name;
  }

  /** Waits for a copy if few are left, so that a run of short tests cannot outpace the copying. */
  async catchUp(): Promise<void> {
    for (let made = 0; made < COPIES_AT_ONCE && this.isLow(); made++)
      await Promise.race(this.copying);
  }

  /** Gives back the room that the spare copies take. */
  async empty(): Promise<void> {
    this.size = 0;
    await Promise.all(this.copying);
    while (this.size === 0 && this.ready.length > 0)
      await this.server.drop(this.ready.pop() as string);
  }

  private isLow(): boolean {
    return this.copying.size > 0 && this.ready.length < Math.min(this.size, LOW);
  }

  private refill(): void {
    const isShort = (): boolean =>
      this.ready.length + this.copying.size < this.size + this.takers.length;
    while (this.copying.size < COPIES_AT_ONCE && isShort()) {
      const copy: Promise<void> = this.copyOne().then(() => {
        this.copying.delete(copy);
        this.refill();
      });
      this.copying.add(copy);
    }
  }

  private async copyOne(): Promise<void> {
    const name = newName("scratch");
    try {
      await this.server.copy(this.template, name);
      const taker = this.takers.shift();
      if (taker) taker.resolve(name);
      else this.ready.push(name);
    } catch (error) {
      // Nothing more is copied until the next caller asks.
      this.size = 0;
      for (const taker of this.takers.splice(0)) taker.reject(error);
      await this.server.drop(name).catch(() => undefined);
    }
  }
}
