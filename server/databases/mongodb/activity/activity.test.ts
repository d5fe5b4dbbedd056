import { describe, expect, test } from "vitest";
import { openMongo } from "../../../../test/support/engine";
import { lacksMongo } from "../../../../test/support/mongodb";

describe.skipIf(lacksMongo)("a server with little more than ping", () => {
  test("is reachable, its figures are unknown, and a refused command is not repeated", async () => {
    const { witness, database } = await openMongo({ bare: true });
    await database.activity.readServer();
    const reading = await database.activity.readServer();
    expect(reading).toMatchObject({ active: null, idle: null, max: null, version: expect.stringMatching(/^\d/) });
    expect(reading.details.counters).toEqual({});
    expect(reading.details.limited).toEqual({ why: "This server does not offer serverStatus.", fix: "" });
    expect(witness.proxy.commands.filter((command) => command.serverStatus)).toHaveLength(1);
    expect(database.activity.readPool()).toEqual({ busy: 1, idle: 0, waiting: 0, max: 5 });
    expect(await database.activity.readSessions()).toEqual({
      sessions: [],
      unavailable: { why: "This server does not offer currentOp.", fix: "" },
    });
  });
});
