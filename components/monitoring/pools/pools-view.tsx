import type { ReactNode } from "react";
import type { Range } from "@/lib/time-ranges";
import { useMonitor, useSamples } from "../../client/live";
import { PanelPage } from "../../ui/page";
import { Loading } from "../../ui/states";
import { useTimeline } from "../charts/use-timeline";
import { ZoomNotice } from "../charts/zoom-notice";
import { ApplicationPanel } from "./application-panel";
import { Diagnoses } from "./diagnoses";
import { PoolerPanel } from "./pooler-panel";
import { ReplicasPanel } from "./replicas-panel";
import { ServerPanel } from "./server-panel";

interface Props {
  database: string;
  range: Range;
  instance: string | null;
  onInstance(instance: string | null): void;
}

export function PoolsView({ database, range, instance, onInstance }: Props): ReactNode {
  const state = useMonitor(database);
  const latest = useSamples(database).at(-1);
  const timeline = useTimeline(database, range, instance);
  if (!state) return <Loading>Taking the first reading…</Loading>;
  return (
    <PanelPage label="Pools">
      <ZoomNotice database={database}>Diagnoses and tables show the present.</ZoomNotice>
      <Diagnoses state={state} />
      <ApplicationPanel
        state={state}
        timeline={timeline}
        instance={instance}
        onInstance={onInstance}
      />
      {state.pooler && <PoolerPanel pooler={state.pooler} timeline={timeline} />}
      <ServerPanel state={state} server={latest?.server} timeline={timeline} />
      {state.readReplicas && <ReplicasPanel replicas={state.readReplicas} timeline={timeline} />}
    </PanelPage>
  );
}
