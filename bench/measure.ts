/** The median time of some work in milliseconds, after runs that warm it up. */
export async function median(runs: number, work: () => Promise<unknown>, warmUps = 1): Promise<number> {
  const times: number[] = [];
  for (let run = -warmUps; run < runs; run++) {
    const startedAt = performance.now();
    await work();
    if (run >= 0) times.push(performance.now() - startedAt);
  }
  return times.sort((a, b) => a - b)[Math.floor(runs / 2)] ?? Number.NaN;
}

export function report(work: string, milliseconds: number): void {
  console.log(`| ${work} | ${milliseconds.toFixed(milliseconds < 100 ? 1 : 0)} ms |`);
}
