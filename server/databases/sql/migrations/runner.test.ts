// The order of a run, on a made-up engine that has no server and whose DDL commits by itself.
import { expect, test } from "vitest";
import { ManualClock } from "../../../../test/support/clock";
import { StudioError } from "../../../base/errors";
import { createRunner } from "./runner";

const LEDGER = { kind: "studio" } as const;
const CONTROLS = { BEGIN: "begin", COMMIT: "commit", ROLLBACK: "rollback" };

const parser = {
  splitFile: async (text: string) =>
    text.split("\n").map((sql, index) => ({ sql, line: index + 1, node: sql.split(" ")[0] })),
  controlOf: (word: string) => CONTROLS[word],
  modeOf: async ({ node }) => (node === "ALTER" ? "alone" : "transaction"),
  insertsRows: (word: string) => word === "INSERT",
};

const errorOf = (code) => new StudioError({ code, message: `${code}.`, why: "", fix: "" });

/** `faults` holds, for a statement, the errors of its first attempts. */
function engine(faults: Record<string, string[]> = {}, extras = {}) {
  const log: string[] = [];
  const recorded: string[] = [];
  const progress: string[] = [];
  const clock = new ManualClock();
  const state = { isFree: true };
  async function step(name: string) {
    log.push(name);
    const code = faults[name]?.shift();
    if (code) throw errorOf(code);
  }
  async function run(sql: string, parameters: string[] = []) {
    if (!sql.includes("the_ledger")) await step(sql);
    else if (!sql.startsWith("SELECT")) {
      expect(sql.split("?")).toHaveLength(parameters.length + 1);
      recorded.push(...parameters);
      log.push(`record ${parameters.find((one) => /^(running|applied|failed)$/.test(one))}`);
    }
    return { rows: [], affected: 0 };
  }
  const connection = {
    session: { run },
    lock: { tryTake: async () => state.isFree, howToFindHolder: "stop it." },
    prepare: () => step("locked"),
    close: () => step("close"),
    execution: {
      startScript: async () => {},
      resetSession: async () => {},
      begin: () => step("begin"),
      commit: () => step("commit"),
      rollBack: () => step("rollback"),
      regardless: (steps) => steps(),
      isRepeatable: () => true,
    },
    ...extras,
  };
  const runner = createRunner(
    {
      rules: { parser },
      ledgerTables: {
        quoting: { quoteName: (name) => name, placeholder: () => "?" },
        studioTable: () => ({ sql: "the_ledger" }),
        create: async () => {},
      },
      connect: async () => connection,
    },
    clock,
  );
  /** Gives the error, if there is one. */
  async function apply(sql: string, options = {}) {
    const report = ({ kind }) => progress.push(kind);
    const running = runner
      .withLock(
        LEDGER,
        { by: "ada", lockTimeoutMs: 60, lockRetries: 2, report, ...options },
        (migrator) => migrator.apply({ id: "1", file: "1.sql", sql, checksum: "c" }),
      )
      .catch((error) => error.body ?? Promise.reject(error));
    await new Promise(setImmediate);
    await clock.advance(601_000);
    return running;
  }
  return { log, recorded, progress, clock, state, apply };
}

test("a migration that is one transaction is recorded inside it", async () => {
  const { log, apply } = engine();
  expect(await apply("INSERT a\nINSERT b")).toBeUndefined();
  expect(log.join()).toBe("locked,begin,INSERT a,INSERT b,record applied,commit,close");
});

test("a transaction that fails leaves no row", async () => {
  const { log, apply } = engine({ "INSERT b": ["query_failed"] });
  expect(await apply("INSERT a\nINSERT b")).toMatchObject({
    code: "migration_failed",
    message: "Migration 1 failed at 1.sql:2.",
    fix: expect.stringContaining("rolled back whole"),
  });
  expect(log.join()).toBe("locked,begin,INSERT a,INSERT b,rollback,close");
});

test("DDL that commits by itself is recorded first, and a failure says how much landed", async () => {
  const { log, apply } = engine({ "INSERT d": ["query_failed"] });
  expect(await apply("ALTER a\nALTER b\nINSERT c\nINSERT d")).toMatchObject({
    details: { sql: "INSERT d", landed: 2 },
    fix: expect.stringContaining("studio migration resolve 1"),
  });
  expect(log.join()).toBe(
    "locked,record running,ALTER a,ALTER b,begin,INSERT c,INSERT d,rollback,record failed,close",
  );
});

test("only the transaction that met a lock is tried again", async () => {
  const { log, progress, apply } = engine({ "INSERT b": ["lock_timeout"] });
  expect(await apply("ALTER a\nINSERT b")).toBeUndefined();
  expect(log.join()).toBe(
    "locked,record running,ALTER a,begin,INSERT b,rollback,begin,INSERT b,record applied,commit,close",
  );
  expect(progress).toEqual(["step", "step", "retry", "step", "applied"]);
});

test("after the last retry the error names the blocker, whose query stays out of the ledger", async () => {
  const blocker = { pid: 7, user: "ann", application: null, state: null, seconds: null };
  const { recorded, clock, apply } = engine(
    { "ALTER a": Array(3).fill("lock_timeout") },
    { findBlockers: async () => [{ ...blocker, query: "TABLE pay" }] },
  );
  expect(await apply("ALTER a")).toMatchObject({
    code: "lock_timeout",
    why: "lock_timeout.\nBlocked by process 7 (ann): TABLE pay",
    details: { landed: 0, blockers: [{ pid: 7, query: "TABLE pay" }] },
  });
  expect(recorded).toContain("lock_timeout.\nBlocked by process 7 (ann)");
  expect(clock.pending).toEqual([]);
});

test("a lost answer to COMMIT is neither retried nor called a failure", async () => {
  const { log, apply } = engine({ commit: ["commit_unknown"] });
  expect(await apply("INSERT a")).toMatchObject({ code: "commit_unknown" });
  expect(log.filter((entry) => entry === "INSERT a")).toHaveLength(1);
});

test("a file that rolls itself back is refused before any of it runs", async () => {
  const { log, apply } = engine();
  expect(await apply("ALTER a\nROLLBACK")).toMatchObject({ message: "1.sql:2 cannot be run." });
  expect(log).toEqual(["locked", "close"]);
});

test("a run waits for the lock, and goes on once it is free", async () => {
  const { state, clock, progress, apply } = engine();
  state.isFree = false;
  clock.after(5000, () => Object.assign(state, { isFree: true }));
  expect(await apply("INSERT a")).toBeUndefined();
  expect(progress).toEqual(["queued", "step", "applied"]);
});

test.each([
  ["migration_locked", undefined],
  ["cancelled", 5000],
])("a run that never gets the lock ends as %s, having run nothing", async (code, cancelAt) => {
  const { state, clock, log, apply } = engine();
  const controller = new AbortController();
  state.isFree = false;
  if (cancelAt) clock.after(cancelAt, () => controller.abort());
  expect(await apply("INSERT a", { signal: controller.signal })).toMatchObject({ code });
  expect(log).toEqual(["close"]);
});
