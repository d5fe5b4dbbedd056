import { expect, test } from "vitest";
import { createProject } from "../support/project";
import { batchOf, describeInput, outcomeOf } from "./target";
import { TARGETS } from "./targets";

const SEED = Number(process.env.TEST_SEED ?? 1);
const LONGEST = 10_000;

test.each(Object.entries(TARGETS))("%s gives a result or a clean error", async (_, target) => {
  const folder = createProject();
  const faults = [];
  let read = 0;
  for (const input of batchOf(target, SEED, LONGEST)) {
    const outcome = await outcomeOf(target, input, folder);
    if (outcome.kind === "fault") faults.push([describeInput(input), outcome.error]);
    if (outcome.kind === "read") read++;
  }
  expect(faults).toEqual([]);
  // Inputs that are all refused would reach little of the parser.
  expect(read).toBeGreaterThan(0);
});
