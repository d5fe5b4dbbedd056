import { expect, test } from "vitest";
import { hideQueries } from "./hide-queries";

test("a finding loses its statement, also where its fix quotes it", () => {
  const finding = {
    message: "It is slow.",
    query: "SELECT $1 FROM pay",
    fix: "EXPLAIN SELECT $1 FROM pay;",
  };
  expect(hideQueries([finding])).toEqual([
    { message: "It is slow.", query: null, fix: "EXPLAIN …;" },
  ]);
});

test("a request's failure keeps who blocked it, and loses every line of their statements", () => {
  const text =
    "Timed out.\nBlocked by process 7 (app, idle): UPDATE pay\nSET a = 1\nBlocked by process 8 (app): TABLE x";
  expect(hideQueries({ events: [{ kind: "failed", text }] })).toEqual({
    events: [{ kind: "failed", text: "Timed out.\nBlocked by process 7 (app, idle)" }],
  });
});

test("figures named like statements stay, and so does a stack", () => {
  const state = {
    recent: { queries: 3 },
    exhibits: [{ label: "Taken", text: "at main", isSql: false }],
  };
  expect(hideQueries(state)).toEqual(state);
});
