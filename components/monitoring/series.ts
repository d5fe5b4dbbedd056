import type { Sample } from "@/server/types";

export interface Series {
  label: string;
  color: string;
  /** Null where there is no reading, which the chart leaves as a gap. */
  read(sample: Sample): number | null;
}

export const POOL_SERIES: Series[] = [
  { label: "Busy", color: "var(--chart-busy)", read: ({ pool }) => pool.busy },
  { label: "Idle", color: "var(--chart-idle)", read: ({ pool }) => pool.idle },
  { label: "Waiting", color: "var(--chart-waiting)", read: ({ pool }) => pool.waiting },
];

const SERVER_SERIES: Series[] = [
  { label: "Active", color: "var(--chart-busy)", read: ({ server }) => server?.active ?? null },
  { label: "In transaction", color: "var(--chart-waiting)", read: ({ server }) => server?.idleInTransaction ?? null },
  { label: "Idle", color: "var(--chart-idle)", read: ({ server }) => server?.idle ?? null },
];

const HIDDEN: Series = {
  label: "Other roles",
  color: "var(--faint)",
  read: ({ server }) => server?.hidden ?? null,
};

export function serverSeries(samples: Sample[]): Series[] {
  return samples.some(({ server }) => server?.hidden) ? [...SERVER_SERIES, HIDDEN] : SERVER_SERIES;
}

export function serverTotal(server: NonNullable<Sample["server"]>): number {
  return server.active + server.idle + server.idleInTransaction + server.hidden;
}
