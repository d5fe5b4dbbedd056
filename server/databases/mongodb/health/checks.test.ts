import { describe, expect, test } from "vitest";
import { parseValue } from "../../../../lib/documents/parse";
import { openMongo } from "../../../../test/support/engine";
import { adminServer, member } from "../../../../test/support/mongo-admin";
import { cursorReply, unauthorized } from "../../../../test/support/mongo-proxy";
import { lacksMongo } from "../../../../test/support/mongodb";
import { loadProject } from "../../../config/project";
import { checksFor, runChecks } from "../../../health/run-checks";
import { findRedundant } from "./redundant-indexes";

async function checked(options) {
  const { witness, database } = await openMongo(options, { name: crypto.randomUUID() });
  const project = await loadProject({ cwd: process.cwd(), env: {}, empty: true });
  const check = async (id) =>
    (await runChecks(project, database, checksFor(project, database, [id]), -1))[0];
  const faults = async (id) =>
    (await check(id)).findings.map(({ severity, object }) => `${severity} ${object}`);
  return { witness, database, check, faults };
}

async function administered() {
  const admin = adminServer();
  return { admin, ...(await checked({ responders: [admin.responder] })) };
}

test.each([
  ["a prefix", ["{a: 1}", "{a: 1, b: 1}"], [0]],
  ["a prefix read backwards", ["{a: -1, b: 1}", "{a: 1, b: -1, c: 1}"], [0]],
  ["the later of two copies", ["{a: 1}", "{a: -1}"], [1]],
  ["the copy that is not unique", ["{a: 1}", "{a: 1}, {unique: true}"], [0]],
  ["another sort order", ["{a: 1, b: 1}", "{a: 1, b: -1, c: 1}"], []],
  ["another field order", ["{b: 1}", "{a: 1, b: 1}"], []],
  ["unique", ["{a: 1}, {unique: 1}", "{a: 1, b: 1}"], []],
  ["TTL", ["{a: 1}, {expireAfterSeconds: 0}", "{a: 1, b: 1}"], []],
  ["partial", ["{a: 1}, {partialFilterExpression: {c: 1}}", "{a: 1, b: 1}"], []],
  ["under a partial one", ["{a: 1}", "{a: 1, b: 1}, {partialFilterExpression: {c: 1}}"], []],
  [
    "under a sparse or hidden one",
    ["{a: 1}", "{a: 1, b: 1}, {sparse: true}", "{a: 1, c: 1}, {hidden: true}"],
    [],
  ],
  ["another collation", ["{a: 1}", '{a: 1, b: 1}, {collation: {locale: "fr"}}'], []],
  ["special kinds", ["{a: 1}", '{a: "hashed"}', '{a: 1, b: "2dsphere"}', '{a: 1, "$**": 1}'], []],
])("redundant indexes: %s", (_, definitions, expected) => {
  const indexes = definitions.map((text, at) => {
    const [key, options] = parseValue(`[${text}, {}]`).items;
    return { name: String(at), key, options };
  });
  expect(findRedundant(indexes).map(({ index }) => Number(index.name))).toEqual(expected);
});

describe.skipIf(lacksMongo)("health", () => {
  test("a bare server answers, and what cannot be seen is skipped", async () => {
    const { check } = await checked({ bare: true });
    expect((await check("reachability")).status).not.toBe("fail");
    for (const [id, missing] of [
      ["connections", "serverStatus"],
      ["long-operations", "currentOp"],
      ["redundant-indexes", "listCollections"],
      ["unused-indexes", "listCollections"],
    ])
      expect(await check(id)).toMatchObject({
        status: "skipped",
        summary: expect.stringContaining(missing),
      });
    expect((await check("replica-set")).status).toMatch(/ok|skipped/);
  });

  test("a forbidden command names its privilege and the grant", async () => {
    const { admin, check } = await administered();
    admin.members = [member("a:1", "PRIMARY")];
    admin.forbidden = ["serverStatus", "currentOp", "replSetGetStatus"];
    for (const [id, privilege] of [
      ["connections", "serverStatus"],
      ["long-operations", "inprog"],
      ["replica-set", "replSetGetStatus"],
      ["replication-lag", "replSetGetStatus"],
    ])
      expect(await check(id)).toMatchObject({
        status: "skipped",
        summary: expect.stringContaining(`${privilege} privilege`),
        findings: [{ fix: expect.stringContaining("clusterMonitor") }],
      });
  });

  test("connection headroom", async () => {
    const { admin, check } = await administered();
    for (const [current, status] of [
      [74, "ok"],
      [75, "warn"],
      [90, "fail"],
    ]) {
      Object.assign(admin.connections, { current, available: 100 - current });
      expect((await check("connections")).status).toBe(status);
    }
  });

  test("long operations keep their values out of the message, and change streams are let be", async () => {
    const { admin, witness, check } = await administered();
    for (const [opid, seconds] of [5, 61, 601].entries())
      admin.start(opid, `${witness.name}.orders`, seconds);
    admin.start(9, `${witness.name}.orders`, 900, { cursor: { tailable: true } });
    const { findings } = await check("long-operations");
    expect(findings).toMatchObject([
      { severity: "fail", fix: "db.killOp(2);", query: expect.stringContaining("ada@") },
      {
        severity: "warn",
        object: "operation 1 (shop)",
        message: expect.not.stringContaining("ada@"),
      },
    ]);
  });

  test("a replica set's members, and their lag beyond a configured delay", async () => {
    const { admin, check, faults } = await administered();
    expect(await check("replica-set")).toMatchObject({
      status: "ok",
      summary: "The server is not in a replica set.",
    });
    admin.members = [
      member("primary", "PRIMARY"),
      member("slow", "SECONDARY", 40),
      member("stuck", "SECONDARY", 400),
      member("delayed", "SECONDARY", 3610, { delay: 3600 }),
      member("arbiter", "ARBITER", 0, { optimeDate: undefined }),
      member("syncing", "RECOVERING", 9000),
      member("down", "(not reachable/healthy)", 0, { health: 0, optimeDate: new Date(0) }),
    ];
    expect(await faults("replica-set")).toEqual(["fail down", "warn syncing"]);
    expect(await faults("replication-lag")).toEqual(["fail stuck", "warn slow"]);
    admin.members = [member("left", "SECONDARY")];
    expect(await faults("replica-set")).toEqual(["fail rs0"]);
    expect((await check("replication-lag")).status).toBe("skipped");
  });

  test("a prefix index is found among the server's own", async () => {
    const { witness, check } = await checked({});
    await witness.db.collection("a-b").createIndexes([{ key: { a: 1 } }, { key: { a: 1, b: 1 } }]);
    const { findings } = await check("redundant-indexes");
    expect(findings).toMatchObject([
      { fix: expect.stringContaining('.getCollection("a-b").dropIndex("a_1");') },
    ]);
  });

  test("an index is unused only if it is large, long unread and has no other duty", async () => {
    const names = ["idle", "read", "fresh", "small", "unique"];
    const responders = [
      ({ command }) => {
        const [stage = {}] = command.pipeline ?? [];
        const indexSizes = Object.fromEntries(
          names.map((name) => [name, name === "small" ? 4096 : 5e6]),
        );
        if (stage.$collStats) return cursorReply("a.t", [{ storageStats: { indexSizes } }]);
        const accesses = (name) => ({
          ops: Number(name === "read"),
          since: new Date(name === "fresh" ? Date.now() : 0),
        });
        if (stage.$indexStats)
          return cursorReply(
            "a.t",
            names.map((name) => ({ name, accesses: accesses(name) })),
          );
      },
    ];
    const { witness, check, faults } = await checked({ responders });
    await witness.db
      .collection("t")
      .createIndexes(
        names.map((name) => ({ name, key: { [name]: 1 }, unique: name === "unique" })),
      );
    expect(await faults("unused-indexes")).toEqual(["warn t.idle"]);
    witness.proxy.responders.unshift(
      (exchange) => exchange.command.pipeline && unauthorized(exchange),
    );
    expect(await check("unused-indexes")).toMatchObject({
      status: "skipped",
      summary: expect.stringContaining("indexStats privilege"),
    });
  });
});
