import { type ReactNode, useMemo } from "react";
import type { Incident } from "@/contracts/incidents";
import { useDatabase } from "../../shell/studio-context";
import { Panel } from "../../ui/page";
import { withGaps } from "../charts/axes";
import { Chart } from "../charts/chart";
import { CHARTS, CONNECTION_CHARTS, counterCharts } from "../charts/definitions";
import type { Timeline } from "../charts/time-plot";
import { useZoom } from "../charts/use-zoom";
import { ZoomControl } from "../charts/zoom-control";
import { LoadCharts } from "../load/load-charts";
import { lagChart } from "../pools/replicas-panel";

/** The charts as the record keeps them, which outlive the timeline. */
export function IncidentCharts({ incident }: { incident: Incident }): ReactNode {
  const { monitoring } = useDatabase().capabilities;
  const zoom = useZoom();
  const { window, onZoom } = zoom;
  const { from, to, points } = incident.timeline;
  const timeline = useMemo((): Timeline => {
    const { id, startedAt, endedAt, migrations, timeline: kept } = incident;
    return {
      group: id,
      range: "5m",
      stepMs: kept.stepMs,
      points: withGaps(kept.points, kept.stepMs),
      marks: (migrations ?? []).map((one) => ({ ...one, failed: one.state === "failed" })),
      window: window ?? { from: kept.points[0]?.at ?? kept.from, to: kept.to + kept.stepMs },
      highlight: { from: startedAt, to: endedAt ?? kept.to + kept.stepMs },
      onZoom,
    };
  }, [incident, window, onZoom]);
  const replicas = new Set(points.flatMap((point) => Object.keys(point.replicas ?? {})));
  const charts = [
    CHARTS.applicationPool,
    ...(monitoring ? [CONNECTION_CHARTS[monitoring.lists]] : []),
    CHARTS.wait,
    CHARTS.latency,
    CHARTS.throughput,
    CHARTS.errors,
    CHARTS.poolerPool,
    CHARTS.poolerWait,
    ...counterCharts(incident.counters),
    CHARTS.replicationLag,
    ...[...replicas].map(lagChart),
  ].filter(({ source, series }) =>
    points.some((point) => series.some(({ read }) => read(point[source] ?? {}) !== undefined)),
  );
  return (
    <>
      <Panel
        title="Charts"
        detail="The incident is shaded. Drag across a chart to zoom"
        action={<ZoomControl zoom={zoom} whole={() => ({ from, to })} />}
      >
        <div className="grid gap-x-6 gap-y-4 p-4 md:grid-cols-2">
          {[...charts, CHARTS.response].map((chart) => (
            <Chart key={chart.title} chart={chart} timeline={timeline} size="small" />
          ))}
        </div>
      </Panel>
      {monitoring && (
        <Panel title="Database load" detail="The table covers all the time that the record keeps">
          <LoadCharts load={incident.load} frame={timeline} />
        </Panel>
      )}
    </>
  );
}
