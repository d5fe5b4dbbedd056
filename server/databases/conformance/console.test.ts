import { expect, test } from "vitest";
import { forEachEngine, startWithNames } from "../../../test/support/conformance/suite";
import { consoleOn } from "../../../test/support/console";

forEachEngine((subject) => {
  const { readAll, malformed, writes, renameAll } = subject.statements;

  async function start(options = {}) {
    const started = await startWithNames(subject);
    const { run, fails, hold, end, lint } = consoleOn(started.witness.url, options);
    return { ...started, run, fails, hold, end, lint };
  }

  test("a query gives exact values, and says when its budget cut it short", async () => {
    const { database, rows, run } = await start();
    expect((await run(readAll)).results).toMatchObject([{ rows, truncated: null }]);
    const script = await database.console.prepare({ sql: readAll, parameters: new Map() }, true);
    const { results } = await script.run({ maxRows: 3, timeoutMs: 30_000, bigTableRows: 1000 });
    expect(results).toMatchObject([{ rows: rows.slice(0, 3), truncated: "rows" }]);
  });

  test("each statement has its own result and place, and one can be run alone", async () => {
    const { run, lint } = await start();
    const sql = `${readAll};\n\n${readAll}`;
    const second = sql.lastIndexOf(readAll);
    expect((await lint(sql)).statements).toMatchObject([{ from: 0 }, { from: second }]);
    expect((await run(sql)).results).toMatchObject([{ from: 0 }, { from: second }]);
    expect((await run(sql, { at: second + 2 })).results).toMatchObject([{ from: second }]);
  });

  test("a malformed statement is marked, and stops the script before anything is stored", async () => {
    const { rows, stored, fails, lint } = await start();
    expect((await lint(malformed)).lints).toMatchObject([{ rule: "syntax" }]);
    const error = await fails(`${writes[0]};\n${malformed}`);
    expect(error).toMatchObject({ message: expect.any(String), fix: expect.any(String) });
    expect(await stored()).toEqual(rows);
  });

  test.each([
    ["database", { settings: { readOnly: true } }],
    ["studio", { readOnly: true }],
  ])("a read-only %s reads, and refuses every write", async (_, options) => {
    const { rows, stored, run, fails } = await start(options);
    expect((await run(readAll)).results).toMatchObject([{ rows }]);
    for (const sql of writes) expect((await fails(sql)).code, sql).toBe("read_only");
    expect(await stored()).toEqual(rows);
  });

  test("a protected database asks before a write", async () => {
    const { rows, stored, fails } = await start({ settings: { protected: true } });
    expect((await fails(writes[0])).code).toBe("confirmation_required");
    expect(await stored()).toEqual(rows);
  });

  test("a write waits unseen for its commit, where the console has transactions", async () => {
    const { database, rows, stored, hold, end } = await start();
    expect(renameAll !== undefined).toBe(database.capabilities.isolationLevels.length > 0);
    if (!renameAll) return;
    await end(await hold(renameAll), "rollback");
    const waiting = await hold(renameAll);
    expect(await stored()).toEqual(rows);
    await end(waiting, "commit");
    expect(await stored()).toEqual(rows.map(([id]) => [id, subject.text("x")]));
  });
});
