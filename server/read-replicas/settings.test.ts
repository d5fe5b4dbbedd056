import { expect, test } from "vitest";
import { failure } from "../../test/support/engine";
import { createProject } from "../../test/support/project";
import { loadProject } from "../config/project";
import { withLoginOf } from "../databases/shared/replica-settings";
import { PositionHistory } from "./positions";

const PRIMARY = "postgresql://app@127.0.0.1/shop";
const REPLICA = "postgresql://app@127.0.0.1:5433/shop";

test.each([
  [
    { url: "mongodb://127.0.0.1/shop", replicaUrls: ["mongodb://127.0.0.1:27018/shop"] },
    /readPreference/,
  ],
  [{ url: "file:a.db", replicaUrls: ["file:b.db"] }, /cannot be used with SQLite/],
  [{ url: PRIMARY, replicaUrls: [PRIMARY] }, /repeats a URL/],
  [
    { url: PRIMARY, replicaUrls: ["mysql://app@127.0.0.1/shop"] },
    /replicaUrls.*another kind of server/,
  ],
  [{ url: PRIMARY, replicaUrls: [null] }, /replicaUrls.*not set/],
  [
    { url: PRIMARY, replicaUrls: [REPLICA], readOnlyUrl: "postgresql://127.0.0.1/shop" },
    /readOnlyUrl.*names no user/,
  ],
])("%j is refused", async (entry, reason) => {
  const cwd = createProject({
    "studio.config.json": JSON.stringify({ databases: { shop: entry } }),
  });
  expect(JSON.stringify(await failure(loadProject({ cwd, env: {} })))).toMatch(reason);
});

test("another login replaces all of a replica's own", () => {
  expect(
    withLoginOf(
      "postgresql://reader:p@ss@primary/shop?sslmode=disable&sslcert=reader.crt",
      "postgresql://owner:secret@standby:5433/shop?sslmode=require&user=owner&password=secret",
    ),
  ).toBe("postgresql://reader:p@ss@standby:5433/shop?sslmode=require&sslcert=reader.crt");
});

test("a long history never makes a replica look newer than it is, and a failover ends it", () => {
  const history = new PositionHistory();
  const primary = { id: "a", timeline: 1, now: 0, database: null };
  for (let at = 1; at <= 10_000; at++) history.add({ ...primary, position: BigInt(at) }, at);
  for (let at = 1; at <= 10_000; at += 97)
    expect(history.lastLevelWith(BigInt(at))).toBeLessThanOrEqual(at);
  expect(history.lastLevelWith(9990n)).toBe(9990);
  history.add({ ...primary, timeline: 2, position: 20_000n }, 10_001);
  expect(history.lastLevelWith(9990n)).toBeUndefined();
});
