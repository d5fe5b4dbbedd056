import { performance } from "node:perf_hooks";
import { afterPromise, wrap } from "./calls.js";
import { Chain, Turns } from "./chains.js";
import type { MongoConnection } from "./mongo-internals.js";
import { mongoShape } from "./mongo-shape.js";
import type { Checkout, Recorder } from "./recorder.js";
import type { Done } from "./statements.js";

type Command = Record<string, unknown>;

export interface CommandEvent {
  requestId: number;
  commandName: string;
  command: Command;
}

/** The driver announces every command's end. This only bounds the damage if one version did not. */
const MAX_OPEN_COMMANDS = 10_000;

/** Times a client's commands, on its connections or else by its events. */
export class Commands {
  // The driver hands out a connection one tick after the request, so a turn lasts until the event
  // loop's next phase.
  private readonly turns = new Turns((end) => void setImmediate(end).unref());
  private readonly announced = new Map<number, Done>();

  constructor(
    private readonly recorder: Recorder,
    private readonly hasQueue: () => boolean,
  ) {}

  private start(name: string, command: Command, checkout: Checkout | undefined): Done {
    const { recorder, turns } = this;
    const shape = recorder.shapes.get(mongoShape(name, command));
    const chain = turns.current();
    recorder.issued(shape, chain);
    recorder.started(shape, checkout);
    const startedAt = performance.now();
    return (failed) => {
      recorder.finished(shape, checkout, startedAt, performance.now(), failed);
      // If requests are queued, the next command to start belongs to another chain.
      turns.resume(this.hasQueue() ? new Chain() : chain);
    };
  }

  /** Far cheaper than the driver's events, for which it parses each reply a second time. */
  timeOn(connection: MongoConnection, checkoutOf: () => Checkout | undefined): void {
    wrap(connection, "command", (call, parts) => {
      let done: Done;
      try {
        const command = parts[1] as Command;
        done = this.start(Object.keys(command)[0] ?? "", command, checkoutOf());
      } catch {
        this.recorder.settings.warn("A command of the MongoDB driver could not be read.");
        return call(...parts);
      }
      return afterPromise(call(...parts) as Promise<unknown>, (error) => done(Boolean(error)));
    });
  }

  started({ requestId, commandName, command }: CommandEvent, checkout: Checkout | undefined): void {
    if (this.announced.size >= MAX_OPEN_COMMANDS) this.announced.clear();
    this.announced.set(requestId, this.start(commandName, command, checkout));
  }

  finished({ requestId }: CommandEvent, failed: boolean): void {
    this.announced.get(requestId)?.(failed);
    this.announced.delete(requestId);
  }
}
