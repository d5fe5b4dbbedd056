import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { startWebServer } from "../test/support/web";
import { instrument } from "./index";

function newPool(database = "shop") {
  // It never connects.
  const pool = new pg.Pool({ database });
  onTestFinished(() => pool.ending || pool.end());
  return pool;
}

test("one line that makes a pool again is warned of, until the first one ends", async () => {
  const warnings = [];
  const onWarning = (message) => warnings.push(message);
  const open = (database?, more = {}) => instrument(newPool(database), { onWarning, ...more });
  const first = open();
  open("other");
  open("shop", { instance: "jobs" });
  instrument(newPool(), { onWarning });
  expect(warnings).toEqual([]);
  const second = open();
  expect(warnings).toEqual([expect.stringContaining("not a singleton")]);
  expect(second.$metrics.report().copies).toBe(2);
  await first.end();
  expect(second.$metrics.report()).not.toHaveProperty("copies");
});

test("two open pools never have one name, even if they are given it", () => {
  const names = ["a", "b"].map(
    (database) => instrument(newPool(database), { instance: "web" }).$metrics.report().instance,
  );
  expect(names).toEqual(["web", "web#2"]);
});

test("a flush sends at once, again on a socket that was closed, and after the pool's end", async () => {
  let status = 200;
  const used = new Set();
  const studio = await startWebServer((request) => {
    if (used.has(request.socket)) return void request.socket.destroy();
    used.add(request.socket);
    return status;
  });
  onTestFinished(studio.close);
  const pool = instrument(newPool(), { studio: { url: studio.url, token: "t" } });
  expect([await pool.$metrics.flush(), await pool.$metrics.flush()]).toEqual([true, true]);
  await pool.end();
  expect(await pool.$metrics.flush()).toBe(true);
  status = 503;
  expect(await pool.$metrics.flush()).toBe(false);
  pool.$metrics.stop();
  status = 200;
  expect(await pool.$metrics.flush()).toBe(false);
  expect(await instrument(newPool(), { studio: false }).$metrics.flush()).toBe(false);
});
