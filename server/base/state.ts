import type { Clock } from "../../contracts/clock";
import type { State, StatePart } from "../../contracts/state";
import { messageOf } from "./errors";
import { log } from "./log";

interface Kept {
  part: StatePart<unknown>;
  value: unknown;
}

async function disposeOf({ part, value }: Kept): Promise<void> {
  try {
    await part.dispose?.(value);
  } catch (error) {
    // The other parts must still be freed.
    log.warn(`Could not free the ${part.name}: ${messageOf(error)}`);
  }
}

export class DisposableState implements State {
  private readonly kept = new Map<string, Kept>();
  private disposal: Promise<void> | undefined;

  constructor(readonly clock: Clock) {}

  get isDisposed(): boolean {
    return this.disposal !== undefined;
  }

  get<Value>(part: StatePart<Value>): Value {
    const kept = this.kept.get(part.name) ?? { part, value: part.create(this.clock) };
    this.kept.set(part.name, kept);
    return kept.value as Value;
  }

  unfinishedWrites(): string[] {
    return [...this.kept.values()].flatMap(
      ({ part, value }) => part.unfinishedWrites?.(value) ?? [],
    );
  }

  /** The parts go all at once, since one may be waiting for another, as an export for its pool. */
  dispose(): Promise<void> {
    this.disposal ??= Promise.all([...this.kept.values()].map(disposeOf)).then(() => undefined);
    return this.disposal;
  }
}
