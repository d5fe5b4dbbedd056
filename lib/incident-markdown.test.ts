import { expect, test } from "vitest";
import { incidentAsMarkdown } from "./incident-markdown";

const MARKUP = "<b>x</b> | [a](http://b) @all\n# big";
const QUERY = `SELECT '\r${"`".repeat(3)}\n<i>y</i>'`;

test("names and statements stay text", () => {
  const session = { application: MARKUP, user: MARKUP, state: "active", query: QUERY, lock: null };
  const markdown = incidentAsMarkdown(
    {
      database: MARKUP,
      title: MARKUP,
      summary: MARKUP,
      startedAt: 0,
      endedAt: 4000,
      capturedAt: 0,
      diagnoses: [{ evidence: [MARKUP], fix: MARKUP, exhibits: [], effects: [] }],
      sessions: [
        { ...session, id: "1", blockedBy: [] },
        { ...session, id: "2", blockedBy: ["1"] },
      ],
      unseen: [],
      held: [{ application: MARKUP, heldMs: 9, stack: "at f (a.js:1)" }],
      migrations: [{ id: MARKUP, at: -5000, state: "applied", by: MARKUP }],
      timeline: { stepMs: 1000, points: [{ at: 1000, application: { waiting: 7 } }] },
      load: { statements: [{ share: 1, wait: "CPU", query: QUERY }] },
    },
    { url: "http://studio/x", isSql: true },
  );
  expect(markdown).toContain("    ````sql\n    SELECT '\n    ```\n    <i>y</i>'\n    ````");
  const outsideCode = markdown.replace(/````sql.*?````/gs, "");
  expect(outsideCode).not.toMatch(/<[bi]>|@all|^# big|[^\\]\[a\]|x \| /m);
  expect(markdown).toContain("| Requests waiting for a connection | – | 7 | – |");
  expect(markdown).toContain("5.0 s before it began");
});
