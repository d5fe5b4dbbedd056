import { expect, test } from "vitest";
import { judge } from "./judge";

const CONTROLS = { begin: "begin", commit: "commit", chain: "chain", savepoint: "savepoint" };

/** A made-up language in which each word is a statement, and names its own effect. */
function splitScript(text: string) {
  return [...text.matchAll(/(\w+)(?::(\w+))?/g)].map(
    ({ 0: sql, 1: word = "", 2: name, index }) => ({
      from: index,
      to: index + sql.length,
      sql,
      parameters: name ? [name, name] : [],
      placeholders: name ? [{ name, from: word.length, to: sql.length }] : [],
      node: word === "broken" ? undefined : word,
    }),
  );
}

function judged(sql: string, more = {}) {
  const engine = {
    parser: {
      splitScript,
      controlOf: (word: string) => CONTROLS[word],
      isolationOf: () => "serializable",
    },
    stepOf: ({ from, to }, node, values) => ({
      from,
      to,
      node,
      values,
      effect: { kind: node === "savepoint" ? "write" : node, why: node },
    }),
  };
  return judge(engine, { sql, parameters: new Map([["id", "7"]]), ...more });
}

test("a script does what its heaviest statement does, and the first such one is the cause", async () => {
  expect(await judged("read trial write write")).toMatchObject({
    effect: "write",
    cause: { from: 11, to: 16 },
    controlsTransaction: false,
  });
  expect(await judged("read read")).toMatchObject({ effect: "read", cause: null });
});

test("BEGIN and COMMIT are the run's own, while a savepoint is a step", async () => {
  expect(await judged("begin savepoint commit")).toMatchObject({
    steps: [{ node: "savepoint" }],
    begins: true,
    isolation: "serializable",
    ending: "commit",
  });
});

test("only the statement at the cursor counts", async () => {
  expect(await judged("broken\nread\nwrite", { at: 8 })).toMatchObject({
    effect: "read",
    span: { from: 7, to: 11 },
  });
});

test("a parameter is sent as often as the engine asks for it", async () => {
  expect((await judged("read:id")).steps[0].values).toEqual(["7", "7"]);
});

test.each([
  ["", "There is no statement to run.", 0],
  ["write broken", "syntax error", 12],
  ["read begin", "A run is one transaction.", 5],
  ["commit write", "A run is one transaction.", 0],
  ["write chain", "A run is one transaction.", 6],
  ["begin immediate", "This statement must run by itself.", 6],
  ["read read:other", "The parameter :other has no value.", 9],
])("%j is refused at its place", async (sql, message, from) => {
  await expect(judged(sql)).rejects.toMatchObject({
    body: { message, details: { span: { from } } },
  });
});
