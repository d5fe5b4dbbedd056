import type { Gauges, Recorder, Watched } from "./recorder.js";
import { GAUGES, type GaugeName } from "./report.js";

/** Tells `listen` of a property's value now, and of each new one. */
function follow(holder: object, key: string, listen: (value: unknown) => void): void {
  const earlier = Object.getOwnPropertyDescriptor(holder, key);
  let value = (holder as Record<string, unknown>)[key];
  Object.defineProperty(holder, key, {
    get: () => value,
    set(next: unknown) {
      earlier?.set?.call(holder, next);
      if (next === value) return;
      value = next;
      listen(next);
    },
    enumerable: true,
    configurable: true,
  });
  listen(value);
}

/** The sum of several pools' gauges. Of no pool, all are 0. */
export function totalGauges(pools: Watched[]): Gauges {
  const all = pools.map((pool) => pool.gauges());
  const total = (name: GaugeName): number => all.reduce((sum, own) => sum + (own[name] ?? 0), 0);
  return Object.fromEntries(Object.keys(GAUGES).map((name) => [name, total(name as GaugeName)]));
}

/**
 * The pools of an object that makes them when it connects, and makes new ones if it connects again.
 * They are reported as one.
 */
export class ReplaceablePools implements Watched {
  private readonly places = new Map<string, Watched[]>();
  private hasOpened = false;

  constructor(private readonly recorder: Recorder) {}

  /** Watches whatever is in `holder[key]`, from now on. */
  follow(holder: object, key: string, watch: (value: object) => Watched[]): this {
    follow(holder, key, (value) => {
      this.catchUp();
      this.places.delete(key);
      if (value) this.add(key, () => watch(value));
    });
    return this;
  }

  /** This runs inside the application's own call to connect, so it must not throw. */
  add(key: string, watch: () => Watched[]): void {
    try {
      const pools = watch();
      this.places.set(key, [...(this.places.get(key) ?? []), ...pools]);
      if (pools.length === 0) return;
      this.hasOpened = true;
      this.recorder.onReopen();
    } catch (error) {
      this.recorder.settings.warn(`A pool cannot be measured: ${(error as Error).message}`);
    }
  }

  private current(): Watched[] {
    return [...this.places.values()].flat();
  }

  gauges(): Gauges {
    return totalGauges(this.current());
  }

  catchUp(): void {
    for (const pool of this.current()) pool.catchUp?.();
  }

  checkouts(): ReturnType<Watched["checkouts"]> {
    return this.current().flatMap((pool) => pool.checkouts());
  }

  ended(): boolean {
    return this.hasOpened && this.current().every((pool) => pool.ended());
  }
}
