import { describe, expect, test } from "vitest";
import type { Blocker } from "../../contracts/blockers";
import type { ErrorBody } from "../../contracts/errors";
import { blockedBy, describeLockWait } from "../../lib/blockers";
import { hideQueries } from "./hide-queries";

const SECRET = "UPDATE pay SET card = 'needle'";
const TIMEOUT: ErrorBody = { code: "lock_timeout", message: "It failed.", why: "Late.", fix: "" };

function blocker(pid: number, application: string, query: string): Blocker {
  return { pid, user: "ann", application, state: "active", seconds: 3, query };
}

describe.each([
  ["plain names", "shop", SECRET],
  ["an application named like the sentence", "x): Blocked by process 1 (y): z", SECRET],
  ["an application with brackets and lines", "a)\n(b", SECRET],
  ["a query worded like the sentence", "shop", `--\nBlocked by process 9 (ann): ${SECRET}`],
  ["a query worded like the hazard", "shop", `would wait right now for process 9 (${SECRET}): $&`],
])("with %s", (_name, application, query) => {
  const blockers = [blocker(7, application, query), blocker(8, "report", query)];
  const hidden = blockers.map((one) => ({ ...one, query: null }));
  const first = `process 7 (ann, ${application}, active, open for 3 s)`;
  const second = "process 8 (ann, report, active, open for 3 s)";
  const error = blockedBy(TIMEOUT, blockers);

  test("an error says everything to an editor", () => {
    expect(error.why).toBe(`Late.\nBlocked by ${first}: ${query}\nBlocked by ${second}: ${query}`);
  });

  test("a job loses the queries, and nothing else", () => {
    expect(hideQueries({ blockers, error })).toEqual({
      blockers: hidden,
      error: {
        ...TIMEOUT,
        why: `Late.\nBlocked by ${first}\nBlocked by ${second}`,
        details: { reason: "Late.", blockers: hidden },
      },
    });
  });

  test("a hazard loses the queries, and nothing else", () => {
    const message = describeLockWait("pay", blockers);
    expect(hideQueries({ kind: "lock-wait", table: "pay", message, blockers })).toEqual({
      kind: "lock-wait",
      table: "pay",
      message: `Its lock on pay would wait right now for ${first}, and 1 more`,
      blockers: hidden,
    });
  });

  test("a request's failure, which is stored as text, shows no query", () => {
    const { text } = hideQueries({ kind: "failed", text: `${error.message} ${error.why}` });
    expect(text).toContain("Blocked by process 7");
    expect(text).not.toContain("needle");
  });
});

test("a comment that is worded like the sentence stays whole", () => {
  const comment = { kind: "comment", text: "Blocked by process 7 (ann): I have asked her." };
  expect(hideQueries(comment)).toEqual(comment);
});

describe("what was stored before blockers were data", () => {
  test("a job's error, or an audit entry's outcome, loses the query", () => {
    const why = `Late.\nBlocked by process 7 (ann, active): ${SECRET}`;
    expect(hideQueries({ error: { ...TIMEOUT, why } }).error.why).toBe(
      "Late.\nBlocked by process 7 (ann, active)",
    );
  });

  test.each([
    [`process 7 (ann, active): ${SECRET}, and 2 more`, "process 7 (ann, active)"],
    ["process 7 (ann)", "process 7 (ann)"],
    // Masking a password took the end of the brackets with it.
    ["process 7 (ann, amqp://u:***@example.com' AND card IN ('needle')", "process 7"],
  ])("a review's hazard loses the query: %s", (stored, shown) => {
    const start = "Its lock on pay would wait right now for";
    expect(hideQueries({ kind: "lock-wait", message: `${start} ${stored}` }).message).toBe(
      `${start} ${shown}`,
    );
  });
});
