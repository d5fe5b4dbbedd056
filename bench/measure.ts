import { execFileSync } from "node:child_process";

export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length * share)] ?? Number.NaN;
}

export const middleOf = (values: number[]): number => percentile(values, 0.5);

/** The times of some work in milliseconds, after runs that warm it up. */
export async function timesOf(
  runs: number,
  work: () => Promise<unknown>,
  warmUps = 1,
): Promise<number[]> {
  const times: number[] = [];
  for (let run = -warmUps; run < runs; run++) {
    const startedAt = performance.now();
    await work();
    if (run >= 0) times.push(performance.now() - startedAt);
  }
  return times;
}

export const median = async (...args: Parameters<typeof timesOf>): Promise<number> =>
  middleOf(await timesOf(...args));

export const ms = (milliseconds: number): string =>
  `${milliseconds < 100 ? milliseconds.toFixed(1) : Math.round(milliseconds).toLocaleString("en")} ms`;

export const times = (ratio: number): string => `${ratio.toFixed(ratio < 10 ? 2 : 1)}×`;

/** A process's resident memory. */
export const megabytesOf = (pid: number | undefined): number =>
  Math.round((Number(execFileSync("ps", ["-o", "rss=", "-p", String(pid)])) * 1024) / 1e6);

/** Prints one line of the table. `target` is the promised figure, and whether it is met. */
export function report(
  work: string,
  figure: string | number,
  target?: [text: string, holds: boolean],
): void {
  console.log(
    `| ${work} | ${typeof figure === "number" ? ms(figure) : figure} | ${target ? `${target[0]}: ${target[1] ? "holds" : "**missed**"}` : ""} |`,
  );
}

export async function timeOf(work: () => Promise<unknown>): Promise<number> {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

/** The medians of two measurements, taken in turn so that a change of load affects both. */
export async function alternately(
  { runs, warmUps }: { runs: number; warmUps: number },
  first: () => Promise<number>,
  second: () => Promise<number>,
): Promise<[number, number]> {
  const pairs: [number, number][] = [];
  for (let run = 0; run < warmUps + runs; run++) pairs.push([await first(), await second()]);
  const kept = pairs.slice(warmUps);
  return [middleOf(kept.map(([one]) => one)), middleOf(kept.map(([, other]) => other))];
}
