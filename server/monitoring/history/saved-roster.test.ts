import { expect, test } from "vitest";
import { SavedRoster } from "./saved-roster";

test("a new leader misses the replicas that the last one knew, until they are forgotten", async () => {
  const stored = new Map();
  const shelf = {
    read: async (names) => names.map((name) => stored.get(name)),
    write: async (name, body) => void stored.set(name, structuredClone(body)),
  };
  const [first, second, third] = [new Map([["standby", 5]]), new Map(), new Map()];
  await new SavedRoster(shelf, first).save(10);
  const successor = new SavedRoster(shelf, second);
  await successor.restore([...stored.keys()]);
  expect(second).toEqual(first);

  second.clear();
  await successor.save(20);
  await new SavedRoster(shelf, third).restore([...stored.keys()]);
  expect(third.size).toBe(0);
});
