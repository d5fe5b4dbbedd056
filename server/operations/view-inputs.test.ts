import { once } from "node:events";
import { createServer } from "node:http";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { addressWarnings, filterLimitReached } from "../../lib/table-view";
import { createDatabase, type TestDatabase } from "../../test/support/database";
import { failure, T } from "../../test/support/engine";
import { caller, transfersOf } from "../../test/support/transfer";
import { answerUnreadable, MAX_HEADER_BYTES } from "../http/unreadable-request";
import { prepareTableExport } from "./export";
import { commitChanges, countRows, describeTable, readRows, readServerLock } from "./tables";

let witness: TestDatabase;

beforeAll(async () => {
  witness = await createDatabase(
    "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1), (5000)",
  );
});

const placeOn = (url: string) => ({ database: transfersOf(url).database, ...T });
const oneOf = (count: number, width = 1) => [
  {
    column: "id",
    op: "in",
    value: Array.from({ length: count }, (_, index) => String(index).padStart(width, "0")),
  },
];

test("a view that is not understood is refused by name, and never read as no filter", async () => {
  const place = placeOn(witness.url);
  const cases = [
    [{ filter: JSON.stringify(oneOf(2000)) }, "at most 1,000 values"],
    [{ filter: '[{"column":"id","op":"like","value":"1"}]' }, "op is one of: eq, neq"],
    [{ filter: '[{"column":"id","op":"eq","value":1}]' }, "filter.0.value: expected text"],
    [{ filter: '[{"column":"id","op":"null","not":true}]' }, "filter.0.not: unknown key"],
    [{ filter: '{"id":"1"}' }, "a JSON list"],
  ];
  for (const operation of [readRows, countRows, prepareTableExport])
    for (const [view, cause] of cases)
      expect((await failure(operation(caller, { ...place, ...view }))).why).toContain(cause);
  expect((await failure(readRows(caller, { ...place, project: "{id: 1}" }))).message).toContain(
    '"project"',
  );
  expect((await failure(readRows(caller, { ...place, sort: "-nope" }))).message).toContain(
    'no column "nope"',
  );
  expect((await readRows(caller, { ...place, filter: JSON.stringify(oneOf(1000)) })).rows).toEqual([
    ["1"],
  ]);
});

test("the page names the limit that a filter passes, and the parameters that it does not apply", () => {
  const view = { sort: "", filter: "", search: "", where: "", project: "" };
  expect(filterLimitReached(view, oneOf(1000, 36))).toBeUndefined();
  expect(filterLimitReached(view, oneOf(2000))).toContain(
    "up to 1,000 values, and this one has 2,000",
  );
  expect(filterLimitReached(view, oneOf(1000, 100))).toContain("room for 64,000 characters");
  expect(addressWarnings(["sort", "filters", "search", "search"])).toEqual([
    expect.stringContaining('unknown parameter "filters"'),
    expect.stringContaining('"search" more than once'),
  ]);
});

test("a URL that is too long for the server is answered with the limit", async () => {
  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES }).on(
    "clientError",
    answerUnreadable,
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const response = await fetch(
    `http://127.0.0.1:${server.address().port}/?filter=${"x".repeat(300_000)}`,
  );
  expect([response.status, (await response.json()).error.why]).toEqual([
    431,
    expect.stringContaining("128 kB"),
  ]);
});

test("default_transaction_read_only locks the tables, and is named when a write is refused", async () => {
  expect(await readServerLock(caller, placeOn(witness.url))).toEqual({ lock: null });
  const url = await witness.createRole(
    "GRANT ALL ON t TO ROLE_NAME; ALTER ROLE ROLE_NAME SET default_transaction_read_only = on",
  );
  const { database, load } = transfersOf(url);
  const place = { database, ...T };
  const why = expect.stringContaining("default_transaction_read_only");
  expect(await readServerLock(caller, place)).toMatchObject({
    lock: { cause: "read-only-default", why },
  });
  expect((await describeTable(caller, place)).lockedReason).toEqual(why);
  const insert = commitChanges(caller, {
    ...place,
    changes: [{ op: "insert", values: { id: "2" } }],
  });
  expect(await failure(insert)).toMatchObject({ code: "read_only", why });
  expect(await failure(load("id\n2\n"))).toMatchObject({ code: "read_only", why });
});
