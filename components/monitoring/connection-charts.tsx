import clsx from "clsx";
import dynamic from "next/dynamic";
import type { ReactNode } from "react";
import { useSamples } from "../client/live";
import type { PlotProps } from "./area-plot";
import { POOL_SERIES, serverSeries } from "./series";

const AreaPlot = dynamic(() => import("./area-plot"), { ssr: false });

function Chart({ note, ...plot }: PlotProps & { note: string }): ReactNode {
  const { title, samples, series, compact } = plot;
  const latest = samples.at(-1);
  return (
    <figure aria-label={title} className="min-w-0">
      <figcaption className="flex flex-wrap items-baseline justify-between gap-x-4">
        <span className={compact ? "font-medium text-muted text-xs" : "font-semibold"}>{title}</span>
        <ul className="flex flex-wrap gap-x-3 text-faint text-xs tabular-nums">
          {series.map(({ label, color, read }) => (
            <li key={label} className="flex items-center gap-1.5">
              <span className="size-2 rounded-xs" style={{ background: color }} />
              {label}
              {!compact && <span className="min-w-4 font-medium text-ink">{(latest && read(latest)) ?? "–"}</span>}
            </li>
          ))}
        </ul>
        {!compact && <span className="mb-2 w-full text-faint text-xs">{note}</span>}
      </figcaption>
      <div className={clsx(compact ? "h-28" : "h-64")}>
        {latest ? <AreaPlot {...plot} /> : <div className="mt-2 h-5/6 animate-pulse rounded-md bg-subtle" />}
      </div>
    </figure>
  );
}

interface Props {
  database: string;
  compact?: boolean;
}

export function ServerChart({ database, compact }: Props): ReactNode {
  const samples = useSamples(database);
  const limit = samples.findLast(({ server }) => server)?.server?.max;
  const note = "Client connections to every database on this server, sampled each second.";
  return (
    <Chart
      title="Server connections"
      note={note}
      samples={samples}
      series={serverSeries(samples)}
      limit={limit}
      group={database}
      compact={compact}
    />
  );
}

export function PoolChart({ database, compact }: Props): ReactNode {
  const samples = useSamples(database);
  const note = "The studio's own connections, and requests waiting for one, at the peak of each second.";
  return (
    <Chart
      title="Studio pool"
      note={note}
      samples={samples}
      series={POOL_SERIES}
      limit={samples.at(-1)?.pool.max}
      group={database}
      compact={compact}
    />
  );
}
