import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useMemo } from "react";
import type { Load } from "@/contracts/load";
import { databaseApi, queryString } from "@/lib/paths";
import type { Range } from "@/lib/time-ranges";
import { fetchJson } from "../../client/api";
import { Panel, PanelPage } from "../../ui/page";
import { ErrorState, Loading } from "../../ui/states";
import { refreshMs, useMarks } from "../charts/use-timeline";
import { useZoom } from "../charts/use-zoom";
import { ZoomNotice } from "../charts/zoom-notice";
import { LoadCharts } from "./load-charts";

export function LoadView({ database, range }: { database: string; range: Range }): ReactNode {
  const { window, onZoom } = useZoom();
  const marks = useMarks(database);
  const { data, error, refetch } = useQuery({
    queryKey: ["load", database, range, window],
    queryFn: ({ signal }) =>
      fetchJson<Load>(databaseApi(database, `load${queryString({ range, ...window })}`), signal),
    refetchInterval: () => refreshMs(range, window),
    placeholderData: keepPreviousData,
    gcTime: 0,
  });
  const frame = useMemo(
    () => ({ group: database, range, points: [], marks, window, onZoom }),
    [database, range, marks, window, onZoom],
  );
  if (error) return <ErrorState error={error} onRetry={refetch} />;
  if (!data) return <Loading>Reading the load…</Loading>;
  return (
    <PanelPage label="Load">
      <ZoomNotice database={database} />
      <Panel
        title="Database load"
        detail="The sessions that are running or waiting, sampled each second. Drag across a chart to zoom"
      >
        <LoadCharts load={data} frame={frame} />
      </Panel>
    </PanelPage>
  );
}
