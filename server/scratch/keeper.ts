// Hands out a project's throwaway databases, and drops each when its connection closes.

import type { Socket } from "node:net";
import type { ScratchDatabase } from "../../contracts/throwaway";
import { cancelledError, toErrorBody } from "../base/errors";
import { isAlive } from "../base/is-alive";
import { noSuchScratchError } from "./client";
import { seedError } from "./fill";
import { type Answer, Channel, type Request } from "./protocol";
import type { Recipe } from "./recipe";
import type { Stock } from "./stock";
import type { Templates } from "./templates";
import { closedPortsFor, variablesFor } from "./variables";

type Line = Channel<Answer, Request>;

interface Entry {
  database: ScratchDatabase;
  stock: Stock;
}

/** How long it waits for another request: while a caller lives, while its runner does, and after. */
const BETWEEN_TESTS_MS = 60_000;
const BETWEEN_FILES_MS = 15_000;
const BETWEEN_RUNS_MS = 2000;

async function seedInCaller(line: Line, url: string, { real }: Recipe): Promise<void> {
  const variables = variablesFor(url, real);
  line.send({ kind: "seed", url, variables, closedPorts: closedPortsFor(url, real) });
  const answer = await line.next();
  if (answer?.kind !== "seeded") throw cancelledError();
  if (answer.failure !== undefined) throw seedError("function", answer.failure);
}

export class Keeper {
  private readonly entries = new Map<string, Entry>();
  /** By process id, how long to wait for that process to ask again. */
  private readonly patience = new Map<number, number>();
  private readonly clients = new Set<Line>();
  private building = 0;
  private lastUsedAt = Date.now();
  private isTidy = false;

  constructor(
    private readonly project: string,
    private readonly templates: Templates,
  ) {}

  async serve(socket: Socket): Promise<void> {
    const line: Line = new Channel(socket);
    let held: string | undefined;
    socket.on("close", () => {
      if (this.clients.delete(line)) this.lastUsedAt = Date.now();
    });
    for (let request = await line.next(); request; request = await line.next()) {
      const answer = await this.answer(line, request, held).catch(
        (error: unknown): Answer => ({ kind: "failed", error: toErrorBody(error) }),
      );
      if (answer.kind === "created") held = answer.database.name;
      line.send(answer);
    }
    if (held && !this.entries.get(held)?.database.isKept)
      await this.drop(held).catch(() => undefined);
  }

  private async answer(line: Line, request: Request, held = ""): Promise<Answer> {
    switch (request.kind) {
      case "create":
        return this.create(line, request);
      case "keep": {
        const database = this.entries.get(held)?.database;
        if (!database) throw noSuchScratchError(held);
        Object.assign(database, { isKept: true, note: request.note ?? database.note });
        return { kind: "done" };
      }
      case "drop":
        return { kind: "databases", databases: await this.drop(request.name) };
      default:
        return { kind: "databases", databases: this.living().map(({ database }) => database) };
    }
  }

  private async create(
    line: Line,
    { order, env, pid, runner, command }: Request & { kind: "create" },
  ): Promise<Answer> {
    if (!line.isClosed) this.clients.add(line);
    if (runner) this.patience.set(runner, BETWEEN_FILES_MS);
    this.patience.set(pid, BETWEEN_TESTS_MS);
    this.isTidy = false;
    this.building++;
    try {
      const { stock, recipe } = await this.templates.stockFor(order, env, (...args) =>
        seedInCaller(line, ...args),
      );
      const name = await stock.take(command === undefined);
      const database: ScratchDatabase = {
        name,
        url: stock.server.urlOf(name),
        path: stock.server.pathOf?.(name),
        engine: recipe.dialect,
        project: this.project,
        createdAt: new Date().toISOString(),
        isKept: false,
        note: command ?? null,
      };
      this.entries.set(name, { database, stock });
      return { kind: "created", database, variables: variablesFor(database.url, recipe.real) };
    } finally {
      this.building--;
    }
  }

  private async drop(name: string): Promise<ScratchDatabase[]> {
    const entry = this.entries.get(name);
    if (!entry) return [];
    const { database, stock } = entry;
    this.entries.delete(name);
    this.lastUsedAt = Date.now();
    this.isTidy = false;
    if (stock.server.isRunning()) await Promise.all([stock.server.drop(name), stock.catchUp()]);
    return [database];
  }

  private living(): Entry[] {
    return [...this.entries.values()].filter(({ stock }) => stock.server.isRunning());
  }

  private isIdle(): boolean {
    for (const pid of this.patience.keys()) if (!isAlive(pid)) this.patience.delete(pid);
    const patience = Math.max(BETWEEN_RUNS_MS, ...this.patience.values());
    return this.clients.size === 0 && Date.now() - this.lastUsedAt > patience;
  }

  /** Frees what a finished run has left, and says whether there is anything still to keep. */
  isNeeded(): boolean {
    if (!this.isIdle()) return true;
    const kept = this.living().filter(({ database }) => database.isKept);
    if (kept.length === 0) return false;
    if (!this.isTidy && this.building === 0) {
      this.isTidy = true;
      void this.templates.tidy(kept.map(({ stock }) => stock.server));
    }
    return true;
  }
}
