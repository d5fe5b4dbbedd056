import { expect, test } from "vitest";
import { forEachEngine, startWith, tableOf } from "../../../test/support/conformance/suite";
import { failure, open } from "../../../test/support/engine";
import { migratingHere, RUN } from "../../../test/support/migrating-here";

const LEDGER = { kind: "studio" };

/** A promise, and the function that settles it. */
function gate() {
  let release: () => void;
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  return { released, release };
}

forEachEngine((subject) => {
  const { extension, inserting, malformed } = subject.migration;
  const filesOf = (texts) =>
    Object.fromEntries(
      Object.entries(texts).map(([id, text]) => [`migrations/${id}.${extension}`, text]),
    );
  const rowsOf = (...ids) => ids.map((id) => [subject.whole(id)]);
  const locked = (database, work, options = {}) =>
    database.migrations.withLock(LEDGER, { ...RUN, ...options }, work);

  /** A project with these migrations, for a database with an empty `t`. */
  async function start(texts = {}) {
    const { witness, stored } = await startWith(subject, tableOf(subject, {}));
    const project = await migratingHere(witness.url, filesOf(texts));
    const ledger = () => project.database.migrations.readLedger(LEDGER);
    const applied = async () =>
      (await ledger()).filter(({ state }) => state === "applied").map(({ id }) => id);
    return { ...project, url: witness.url, stored, ledger, applied };
  }

  test("a new database has an empty ledger, and reading it creates nothing", async () => {
    const { database, ledger } = await start();
    const before = await database.catalog.listTables();
    expect(await ledger()).toEqual([]);
    expect(await database.catalog.listTables()).toEqual(before);
  });

  test("pending migrations run in order, once, and are recorded", async () => {
    const { apply, pending, write, ledger, stored } = await start({
      "2_b": inserting([3]),
      "1_a": inserting([1, 2]),
    });
    expect(await pending()).toEqual(["1_a", "2_b"]);
    expect(await apply()).toEqual(["1_a", "2_b"]);
    expect(await apply()).toEqual([]);
    write(filesOf({ "10_c": inserting([4]) }));
    expect(await apply()).toEqual(["10_c"]);
    expect(await stored()).toEqual(rowsOf(1, 2, 3, 4));
    expect(await ledger()).toMatchObject(
      ["1_a", "2_b", "10_c"].map((id) => ({ id, state: "applied", by: RUN.by })),
    );
  });

  test("a failure stops the run, and keeps steps only where the outline warned of that", async () => {
    const failing = inserting([2, 1]);
    const { database, apply, applied, stored } = await start({
      "1_a": inserting([1]),
      "2_b": failing,
      "3_c": inserting([3]),
    });
    expect((await failure(apply())).message).toContain("2_b");
    expect(await applied()).toEqual(["1_a"]);
    const script = { id: "2_b", file: `2_b.${extension}`, sql: failing, checksum: "" };
    const { atomic, steps } = await database.migrations.outline(script);
    expect(steps).toMatchObject([{ line: 1 }, { line: 2 }]);
    expect(await stored()).toEqual(atomic ? rowsOf(1) : rowsOf(1, 2));
  });

  test("a malformed migration is refused by its line, before any other runs", async () => {
    const { apply, stored } = await start({ "1_a": inserting([1]), "2_b": malformed });
    expect((await failure(apply())).message).toContain(`2_b.${extension}:2`);
    expect(await stored()).toEqual([]);
  });

  test("a migration that was edited after it ran stops the next apply", async () => {
    const { apply, write, stored } = await start({ "1_a": inserting([1]) });
    await apply();
    write(filesOf({ "1_a": inserting([100]), "2_b": inserting([2]) }));
    expect((await failure(apply())).message).toContain("1_a");
    expect(await stored()).toEqual(rowsOf(1));
  });

  test("a migration that is marked as applied never runs", async () => {
    const { apply, resolve, stored } = await start({
      "1_a": inserting([1]),
      "2_b": inserting([2]),
    });
    await resolve("1_a", "applied");
    expect(await apply()).toEqual(["2_b"]);
    expect(await stored()).toEqual(rowsOf(2));
  });

  // These downs add rows, so that the table shows which of them ran.
  test("a rollback runs downs, the newest first, and makes their migrations pending", async () => {
    const { apply, rollBack, applied, stored } = await start({
      "1_a": inserting([1]),
      "2_b": inserting([2]),
      "2_b.down": inserting([20]),
      "3_c": inserting([3]),
      "3_c.down": inserting([30]),
      "4_d": inserting([4]),
      "4_d.down": inserting([40]),
    });
    await apply();
    expect(await rollBack()).toEqual(["4_d"]);
    expect((await failure(rollBack("sha256:empty"))).message).toMatch(/^1_a cannot be rolled back/);
    expect(await stored()).toEqual(rowsOf(1, 2, 3, 4, 40));
    expect(await rollBack("1_a")).toEqual(["3_c", "2_b"]);
    expect(await applied()).toEqual(["1_a"]);
    expect(await stored()).toEqual(rowsOf(1, 2, 3, 4, 20, 30, 40));
  });

  test("a down that fails leaves its migration applied only if none of it is left", async () => {
    const failing = inserting([10, 1]);
    const { database, apply, rollBack, ledger, stored } = await start({
      "1_a": inserting([1]),
      "1_a.down": failing,
    });
    await apply();
    expect((await failure(rollBack())).message).toContain("The rollback of 1_a");
    const script = { id: "1_a", file: `1_a.${extension}`, sql: failing, checksum: "" };
    const { atomic } = await database.migrations.outline(script);
    expect(await stored()).toEqual(atomic ? rowsOf(1) : rowsOf(1, 10));
    expect(await ledger()).toMatchObject([{ id: "1_a", state: atomic ? "applied" : "failed" }]);
  });

  test("a baseline records the history up to its target, and runs none of it", async () => {
    const { apply, plan, baseline, stored } = await start({
      "1_a": inserting([1]),
      "2_b": inserting([2]),
      "3_c": inserting([3]),
    });
    expect((await baseline("2_b")).recorded).toEqual(["1_a", "2_b"]);
    expect((await plan()).mayNeedBaseline).toBeUndefined();
    expect((await failure(baseline("1_a"))).why).toBe("2_b");
    expect(await apply()).toEqual(["3_c"]);
    expect(await stored()).toEqual(rowsOf(3));
  });

  test("applies that start together run each migration once", async () => {
    const { apply, stored } = await start({ "1_a": inserting([1]), "2_b": inserting([2]) });
    const applied = await Promise.all([apply(), apply(), apply()]);
    expect(applied.flat().sort()).toEqual(["1_a", "2_b"]);
    expect(await stored()).toEqual(rowsOf(1, 2));
  });

  test("the lock makes another studio wait, and that wait can be cancelled", async () => {
    const { url, database } = await start();
    const events = [];
    const taken = gate();
    const queued = gate();
    const holding = locked(database, async () => {
      taken.release();
      await queued.released;
      events.push("first ends");
    });
    await taken.released;

    const stop = new AbortController();
    const givingUp = { signal: stop.signal, report: () => stop.abort() };
    const cancelled = locked(open(url), async () => events.push("cancelled runs"), givingUp);
    expect((await failure(cancelled)).code).toBe("cancelled");

    const report = ({ kind }) => kind === "queued" && queued.release();
    await locked(open(url), async () => events.push("second runs"), { report });
    await holding;
    expect(events).toEqual(["first ends", "second runs"]);
  });

  test("work that throws gives the lock back", async () => {
    const { url, database } = await start();
    await expect(locked(database, () => Promise.reject(new Error("broke")))).rejects.toThrow(
      "broke",
    );
    const reports = [];
    await locked(open(url), async () => undefined, { report: ({ kind }) => reports.push(kind) });
    expect(reports).not.toContain("queued");
  });
});
