import { createRequire } from "node:module";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { instrument } from "../../instrument/index";
import { packageRoot } from "./server";

export const toolsIn = (folder: string) =>
  createRequire(join(packageRoot, "test/tools", folder, "package.json"));
const load = toolsIn("code-migrations");

export function figuresOf({ $metrics }) {
  const { counters, gauges } = $metrics.json();
  return Object.fromEntries([...counters, ...gauges].map(({ key, value }) => [key, value]));
}

/** In a turn of the event loop of its own, as a request to a web server is. */
export const asRequest = (work) => new Promise(setImmediate).then(work);

export const repeatsOf = ({ $metrics }) =>
  $metrics
    .report()
    .shapes.filter(({ repeats }) => repeats)
    .map(({ longestRepeat }) => longestRepeat);

/** Each opens a pool of 2, and gives the same few ways to use it. `driver` is a package's name. */
const ORMS = {
  Knex(url, driver, timeoutMs) {
    const target = load("knex")({
      client: driver,
      connection: url,
      pool: { min: 0, max: 2 },
      acquireConnectionTimeout: timeoutMs,
      log: { warn: () => undefined },
    });
    return {
      target,
      connect: async () => target.client.pool ?? target.initialize(),
      close: () => target.destroy(),
      read: (id) => target("t").where({ id }).select(),
      fail: async () => await target.raw("SELECT nothing"),
      async hold() {
        const transaction = await target.transaction();
        return () => transaction.rollback();
      },
    };
  },
  Sequelize(url, driver, timeoutMs) {
    const target = new (load("sequelize"))(
      driver === "mariadb"
        ? url.replace(/^mysql:/, "mariadb:")
        : url.replace(/^mariadb:/, "mysql:"),
      { logging: false, pool: { max: 2, acquire: timeoutMs } },
    );
    const model = target.define("t", {}, { tableName: "t", timestamps: false });
    const manager = target.connectionManager;
    return {
      target,
      async connect() {
        // Sequelize's own recipe for opening it again.
        if (Object.hasOwn(manager, "getConnection")) manager.initPools();
        delete manager.getConnection;
      },
      close: () => target.close(),
      read: (id) => model.findAll({ where: { id }, raw: true }),
      fail: () => target.query("SELECT nothing"),
      async hold() {
        const transaction = await target.transaction();
        return () => transaction.rollback();
      },
    };
  },
  TypeORM(url, driver, timeoutMs) {
    const { DataSource, EntitySchema } = load("typeorm");
    const target = new DataSource({
      url,
      poolSize: 2,
      entities: [new EntitySchema({ name: "t", columns: { id: { type: "int", primary: true } } })],
      ...(driver === "pg"
        ? { type: "postgres", connectTimeoutMS: timeoutMs }
        : { type: "mysql", extra: { queueLimit: timeoutMs < 10_000 ? 1 : 0 } }),
    });
    return {
      target,
      connect: () => target.initialize(),
      close: async () => target.isInitialized && target.destroy(),
      read: (id) => target.getRepository("t").findBy({ id }),
      fail: () => target.query("SELECT nothing"),
      async hold() {
        const runner = target.createQueryRunner();
        await runner.startTransaction();
        return () => runner.rollbackTransaction().then(() => runner.release());
      },
    };
  },
};

/** The database needs a table `t` whose only column, `id`, holds 1. */
export function describeOrm(name: keyof typeof ORMS, driver: string, urlOf: () => string) {
  function open({ timeoutMs = 60_000, url = urlOf() } = {}) {
    const orm = ORMS[name](url, driver, timeoutMs);
    onTestFinished(() => orm.close());
    return orm;
  }
  const watch = ({ target }, options = {}) =>
    instrument(target, { studio: false, onWarning: expect.unreachable, ...options });

  describe(`${name} with ${driver}`, () => {
    test.each(["before", "after"])(
      "instrumented %s it connects, and opened again",
      async (when) => {
        const orm = open();
        if (when === "before") watch(orm);
        await orm.connect();
        const plain = await orm.read(1);
        expect(watch(orm)).toBe(orm.target);
        for (const _ of ["first pool", "second pool"]) {
          await orm.read(1);
          const before = figuresOf(orm.target);
          expect(await orm.read(1)).toEqual(plain);
          await expect(orm.fail()).rejects.toThrow(/nothing/);
          expect(figuresOf(orm.target)).toMatchObject({
            query_total_queries: before.query_total_queries + 2,
            query_total_operations: before.query_total_operations + 2,
            query_errors_total: before.query_errors_total + 1,
            pool_active_connections: 0,
            pool_idle_connections: 1,
            pool_max_connections: 2,
          });
          await orm.close();
          expect(figuresOf(orm.target).pool_idle_connections).toBe(0);
          await orm.connect();
        }
        expect(plain).toEqual([{ id: 1 }]);
      },
    );

    test("a leak is shown with its code, and the requests behind it wait", async () => {
      const orm = open();
      const target = watch(orm, { stacks: true, heldTooLongMs: 1 });
      await orm.connect();
      async function forgetToCommit() {
        return await orm.hold();
      }
      const releases = [await forgetToCommit(), await forgetToCommit()];
      const reads = Promise.all([1, 1, 1].map(orm.read));
      await expect
        .poll(() => figuresOf(target), { interval: 10 })
        .toMatchObject({ pool_active_connections: 2, pool_wait_count: 3 });
      await expect.poll(() => target.$metrics.report().held, { interval: 10 }).toHaveLength(2);
      const { held } = target.$metrics.report();
      await Promise.all(releases.map((release) => release()));
      expect(held[0]).toMatchObject({ inTransaction: true, pid: expect.any(Number) });
      expect(held[0].stack).toContain("forgetToCommit");
      expect(held[0].stack).not.toMatch(/node_modules.(knex|sequelize|typeorm)/);
      expect((await reads).flat()).toHaveLength(3);
      expect(figuresOf(target)).toMatchObject({ pool_wait_count: 0, query_active_transactions: 0 });
    });

    test("a request that gives up is a timeout, and a refused login is not", async () => {
      const orm = open({ timeoutMs: 1000 });
      watch(orm);
      await orm.connect();
      const releases = [await orm.hold(), await orm.hold()];
      const reads = [orm.read(1), orm.read(1)].map((read) => read.then(null, () => "gave up"));
      expect(await Promise.race(reads)).toBe("gave up");
      expect(figuresOf(orm.target).pool_acquire_timeouts_total).toBeGreaterThan(0);
      await Promise.all([...releases.map((release) => release()), ...reads]);
      expect(figuresOf(orm.target).pool_connect_errors_total).toBe(0);
      // TypeORM keeps no pool that has never connected.
      if (name === "TypeORM") return;
      const refused = open({ url: urlOf().replace(/\/(\w+)(\?|$)/, "/no_$1$2") });
      watch(refused);
      await expect(refused.read(1)).rejects.toThrow();
      expect(figuresOf(refused.target)).toMatchObject({
        pool_acquire_timeouts_total: 0,
        pool_connect_errors_total: 1,
      });
    });

    test("15 reads in a row are N+1, and 30 requests of one read are not", async () => {
      const orm = open();
      watch(orm);
      await orm.connect();
      await asRequest(() => orm.read(0));
      await Promise.all(Array.from({ length: 30 }, (_, id) => asRequest(() => orm.read(id))));
      expect(repeatsOf(orm.target)).toEqual([]);
      await asRequest(async () => {
        for (let id = 0; id < 15; id++) await orm.read(id);
      });
      expect(repeatsOf(orm.target)).toEqual([15]);
    });
  });
}

export async function expectRepeatsThroughKysely(dialect: string, pool: object) {
  const kysely = load("kysely");
  const db = new kysely.Kysely({ dialect: new kysely[dialect]({ pool }) });
  onTestFinished(() => db.destroy());
  const read = (id) => db.selectFrom("t").selectAll().where("id", "=", id).execute();
  await read(0);
  await Promise.all(Array.from({ length: 30 }, (_, id) => asRequest(() => read(id))));
  expect(repeatsOf(pool)).toEqual([]);
  await asRequest(async () => {
    for (let id = 0; id < 15; id++) await read(id);
  });
  expect(repeatsOf(pool)).toEqual([15]);
}

export const TABLE = "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)";
