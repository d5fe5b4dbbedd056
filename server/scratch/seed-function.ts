// Runs a seed that is a function, in the process of the test that gave it.

import { AsyncLocalStorage } from "node:async_hooks";
import net from "node:net";
import { processWide } from "../base/process-wide";
import type { Answer } from "./protocol";

export type SeedFunction = (url: string) => unknown;

const seeding = processWide("seeding", () => ({
  scope: new AsyncLocalStorage<true>(),
  turn: Promise.resolve() as Promise<unknown>,
}));

/** Sets variables, and returns the function that puts the old values back. */
export function setVariables(
  env: Record<string, string | undefined>,
  variables: Record<string, string>,
): () => void {
  const before = Object.keys(variables).map((name) => [name, env[name]] as const);
  Object.assign(env, variables);
  return () => {
    for (const [name, value] of before) {
      if (value === undefined) delete env[name];
      else env[name] = value;
    }
  };
}

/** Only the seed's own connections are refused. Other tests may be running meanwhile. */
function closePorts(ports: number[]): () => void {
  const { connect } = net.Socket.prototype;
  net.Socket.prototype.connect = function (this: net.Socket, ...args: unknown[]) {
    const [first] = args.flat() as [{ port?: unknown; path?: string } | number | string];
    const place = typeof first === "object" ? (first.path ?? first.port) : first;
    const isClosed =
      ports.includes(Number(place)) || /\.s\.PGSQL|mysql|mongodb/.test(String(place));
    if (!isClosed || !seeding.scope.getStore()) return Reflect.apply(connect, this, args);
    const refusal = `A connection to ${place} was refused. A seed may use only the URL that it is given.`;
    process.nextTick(() => this.destroy(new Error(refusal)));
    return Object.assign(this, { connecting: true });
  };
  return () => {
    net.Socket.prototype.connect = connect;
  };
}

/** One at a time, since the variables are the whole process's. */
export function runSeedFunction(
  seed: SeedFunction,
  { url, variables, closedPorts }: Answer & { kind: "seed" },
): Promise<void> {
  const running = seeding.turn.then(async () => {
    const undo = [setVariables(process.env, variables), closePorts(closedPorts)];
    try {
      await seeding.scope.run(true, () => seed(url));
    } finally {
      for (const step of undo) step();
    }
  });
  seeding.turn = running.catch(() => undefined);
  return running;
}
