// Builds each template once, and remembers a build that failed.

import { statSync } from "node:fs";
import type { Engine } from "../../contracts/engine";
import type { Env } from "../../contracts/settings";
import type { ThrowawayOptions, ThrowawayServer } from "../../contracts/throwaway";
import { isStudioError } from "../base/errors";
import { engineOfDialect } from "../runtime/engines";
import { Builder } from "./builder";
import type { Order } from "./protocol";
import type { Recipe } from "./recipe";
import { newName, Stock } from "./stock";

interface Reading {
  recipe: Recipe;
  stamp: string;
}

/** Each history has a server of its own, since migrations create roles, which are server-wide. */
interface History {
  migrated: Promise<Stock>;
  seeded: Map<string, Promise<Stock>>;
}

type Seeder = (url: string, recipe: Recipe) => Promise<unknown>;

/** Files' times can be coarse, so one that is this new may change again unnoticed. */
const UNSETTLED_MS = 20;

/** Matches nothing if a file has changed since `readAt`, when the reading may have missed it. */
function stampOf(paths: string[], readAt = Number.POSITIVE_INFINITY): string {
  const times = paths.map((path) => statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? 0);
  const isUnsettled = times.some((time) => time > readAt - UNSETTLED_MS && time <= Date.now());
  return isUnsettled ? "" : times.join();
}

const stockOf = (building: Promise<Stock>): Promise<Stock | undefined> =>
  building.catch(() => undefined);

export class Templates {
  private readonly readings = new Map<string, Promise<Reading>>();
  private readonly histories = new Map<string, History>();
  private readonly servers = new Set<ThrowawayServer>();

  constructor(private readonly place: Pick<ThrowawayOptions, "packageRoot" | "folder">) {}

  /** `seedInCaller` is called if this caller is the first with its seed function. */
  async stockFor(
    order: Order,
    env: Env,
    seedInCaller: Seeder,
  ): Promise<{ stock: Stock; recipe: Recipe }> {
    const builder = new Builder(order, env);
    try {
      const recipe = await this.recipeFor(order, env, builder);
      const history = await this.historyFor(recipe, order, builder);
      const migrated = await history.migrated;
      const key = order.seedKey ?? recipe.seedHash;
      if (!key) return { stock: migrated, recipe };
      const seed: Seeder = order.seedKey
        ? seedInCaller
        : (url) => builder.run({ kind: "seed", url });
      return { stock: await this.seededOnce(history, key, (url) => seed(url, recipe)), recipe };
    } finally {
      builder.close();
    }
  }

  private async seededOnce(
    history: History,
    key: string,
    seed: (url: string) => Promise<unknown>,
  ): Promise<Stock> {
    const known = history.seeded.get(key);
    const building = known ?? history.migrated.then((stock) => this.seeded(stock, seed));
    history.seeded.set(key, building);
    return building.catch((error: unknown) => {
      if (!isStudioError(error, "cancelled")) throw error;
      // The caller that was running the seed went away, so the next one runs it.
      if (history.seeded.get(key) === building) history.seeded.delete(key);
      if (!known) throw error;
      return this.seededOnce(history, key, seed);
    });
  }

  private async recipeFor(order: Order, env: Env, builder: Builder): Promise<Recipe> {
    const scheme = env.DATABASE_URL?.split(":")[0];
    const key = JSON.stringify([{ ...order, seedKey: undefined }, env.NODE_ENV, scheme]);
    const known = this.readings.get(key);
    if (known) {
      const { recipe, stamp } = await known;
      if (stamp === stampOf(recipe.watched)) return recipe;
      if (this.readings.get(key) !== known) return this.recipeFor(order, env, builder);
    }
    const readAt = Date.now();
    const reading = builder
      .run({ kind: "read" })
      .then((recipe) => ({ recipe, stamp: stampOf(recipe.watched, readAt) }));
    this.readings.set(key, reading);
    reading.catch(() => this.readings.delete(key));
    return (await reading).recipe;
  }

  private async historyFor(recipe: Recipe, order: Order, builder: Builder): Promise<History> {
    const known = this.histories.get(recipe.hash);
    if (known) {
      const isUsable = await known.migrated.then(
        ({ server }) => server.isRunning(),
        (error: unknown) => !isStudioError(error, "cancelled"),
      );
      if (isUsable) return known;
      if (this.histories.get(recipe.hash) !== known) return this.historyFor(recipe, order, builder);
    }
    const history = { migrated: this.migrated(recipe, order, builder), seeded: new Map() };
    this.histories.set(recipe.hash, history);
    return history;
  }

  private async migrated(
    { dialect, scheme }: Recipe,
    order: Order,
    builder: Builder,
  ): Promise<Stock> {
    const { throwaway } = engineOfDialect(dialect) as Engine;
    const server = await throwaway.start({ ...this.place, scheme, major: order.postgres });
    this.servers.add(server);
    try {
      const name = newName("template");
      await server.create(name);
      await builder.run({ kind: "migrate", url: server.urlOf(name) });
      return new Stock(server, name, await server.seal(name));
    } catch (error) {
      await this.stop(server);
      throw error;
    }
  }

  private async seeded(
    { server, template }: Stock,
    seed: (url: string) => Promise<unknown>,
  ): Promise<Stock> {
    const name = newName("template");
    await server.copy(template, name);
    try {
      await seed(server.urlOf(name));
      return new Stock(server, name, await server.seal(name));
    } catch (error) {
      await server.drop(name);
      throw error;
    }
  }

  private async stop(server: ThrowawayServer): Promise<void> {
    this.servers.delete(server);
    await server.stop();
  }

  /**
   * For the end of a run, when nothing is being built. It forgets failures and seeds, which may
   * depend on more than files, and stops the servers that are not `needed`.
   */
  async tidy(needed: ThrowawayServer[]): Promise<void> {
    this.readings.clear();
    const chores: Promise<unknown>[] = [];
    for (const [hash, { migrated, seeded }] of [...this.histories]) {
      const stock = await stockOf(migrated);
      const seededStocks = await Promise.all([...seeded.values()].map(stockOf));
      seeded.clear();
      if (!stock || !needed.includes(stock.server)) {
        this.histories.delete(hash);
        continue;
      }
      chores.push(stock.empty());
      for (const one of seededStocks)
        if (one) chores.push(one.empty().then(() => one.server.drop(one.template)));
    }
    const unneeded = [...this.servers].filter((server) => !needed.includes(server));
    await Promise.allSettled([...chores, ...unneeded.map((server) => this.stop(server))]);
  }

  async stopAll(): Promise<void> {
    await Promise.allSettled([...this.servers].map((server) => this.stop(server)));
  }
}
