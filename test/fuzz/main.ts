// npm run fuzz -- [--seconds 120] [--seed N] [--length 100000] [PARSER…]
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { batchOf, describeInput, outcomeOf } from "./target";
import { TARGETS } from "./targets";
import { startWatchdog } from "./watchdog";

/** For one input. It is processor time, so that a busy machine raises no alarm. */
const SLOW_MS = 2000;
const GROWTH_MB = 300;
const HANG_MS = 60_000;

function wholeNumber(name: string, text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new Error(`--${name} takes a whole number.`);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: "string", default: "120" },
    seed: { type: "string", default: String(Date.now() % 1e6) },
    length: { type: "string", default: "100000" },
  },
});
const [seconds, firstSeed, length] = ["seconds", "seed", "length"].map((name) =>
  wholeNumber(name, values[name]),
);
if (positionals.some((name) => !Object.hasOwn(TARGETS, name)))
  throw new Error(`Choose from: ${Object.keys(TARGETS).join(", ")}.`);

const folder = mkdtempSync(join(tmpdir(), "sluice-fuzz-"));
const watch = startWatchdog(HANG_MS);
const tallies = (positionals.length ? positionals : Object.keys(TARGETS)).map((name) => ({
  name,
  seed: firstSeed,
  spentMs: 0,
  slowestMs: 0,
  read: 0,
  refused: 0,
  fault: 0,
}));
const printed = new Set<string>();

async function tryInput(tally, input: unknown, repeat: string) {
  watch(repeat);
  const before = { cpu: process.cpuUsage(), peakKb: process.resourceUsage().maxRSS };
  const outcome = await outcomeOf(TARGETS[tally.name], input, folder);
  const { user, system } = process.cpuUsage(before.cpu);
  const tookMs = Math.round((user + system) / 1000);
  const grewMb = Math.round((process.resourceUsage().maxRSS - before.peakKb) / 1024);
  tally.slowestMs = Math.max(tally.slowestMs, tookMs);
  const fault =
    (outcome.kind === "fault" && String(outcome.error?.stack ?? outcome.error).slice(0, 700)) ||
    (tookMs > SLOW_MS && `It took ${tookMs} ms.`) ||
    (grewMb > GROWTH_MB && `Memory grew by ${grewMb} MB.`);
  tally[fault ? "fault" : outcome.kind]++;
  if (!fault) return;
  // One fault tends to show in many inputs.
  const kind = `${tally.name} ${fault.split("\n")[0].slice(0, 60)}`;
  if (printed.has(kind)) return;
  printed.add(kind);
  console.log(`\n${repeat}\n${describeInput(input)}\n${fault}`);
}

async function runBatch(tally) {
  const startedAt = performance.now();
  const { name, seed } = tally;
  const repeat = `npm run fuzz -- ${name} --seed ${seed} --length ${length} --seconds 0`;
  for (const input of batchOf(TARGETS[name], seed, length)) await tryInput(tally, input, repeat);
  tally.seed++;
  tally.spentMs += performance.now() - startedAt;
}

console.log(`Seed ${firstSeed}, for ${seconds} s.`);
const endAt = performance.now() + 1000 * seconds;
try {
  for (const tally of tallies) await runBatch(tally);
  // Each parser gets the same share of the time.
  while (performance.now() < endAt)
    await runBatch(tallies.toSorted((a, b) => a.spentMs - b.spentMs)[0]);
} finally {
  rmSync(folder, { recursive: true, force: true });
}

console.log("\n| Parser | Inputs | Read | Refused | Faults | Slowest |\n|---|---|---|---|---|---|");
for (const { name, read, refused, fault, slowestMs } of tallies)
  console.log(
    `| ${name} | ${read + refused + fault} | ${read} | ${refused} | ${fault} | ${slowestMs} ms |`,
  );
process.exitCode = tallies.some(({ fault }) => fault > 0) ? 1 : 0;
