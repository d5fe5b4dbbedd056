export function middleOf(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}

/** The median time of some work in milliseconds, after runs that warm it up. */
export async function median(runs: number, work: () => Promise<unknown>, warmUps = 1): Promise<number> {
  const times: number[] = [];
  for (let run = -warmUps; run < runs; run++) {
    const startedAt = performance.now();
    await work();
    if (run >= 0) times.push(performance.now() - startedAt);
  }
  return middleOf(times);
}

export function report(work: string, milliseconds: number): void {
  reportText(work, `${milliseconds.toFixed(milliseconds < 100 ? 1 : 0)} ms`);
}

export function reportText(work: string, figure: string): void {
  console.log(`| ${work} | ${figure} |`);
}
