import { FolderSearch } from "lucide-react";
import dynamic from "next/dynamic";
import { useQueryStates } from "nuqs";
import { type ReactNode, useCallback, useMemo } from "react";
import type { Environment, MigrationsOverview } from "@/contracts/migration-reports";
import { useDatabase } from "../shell/studio-context";
import { EmptyState, Loading } from "../ui/states";
import { Tabs } from "../ui/tabs";
import { History } from "./history";
import { Matrix } from "./matrix";
import { NodePanel } from "./node-panel";
import { PlanPanel } from "./plan-panel";
import { RefsPanel } from "./refs-panel";
import { CompareView } from "./schema/compare-view";
import { DriftView } from "./schema/drift-view";
import { HISTORY_VIEWS, PANELS, URL_STATE, VIEWS } from "./url-state";
import { revisionOf, usePlan } from "./use-migrations";

const MigrationGraph = dynamic(() => import("./graph/migration-graph"), {
  ssr: false,
  loading: () => <Loading>Drawing the graph…</Loading>,
});

const LIST = new Intl.ListFormat("en-GB");

/** The history on the left, and on the right what can be done with it. */
export function HistoryWorkspace({
  overview,
  environment,
}: {
  overview: MigrationsOverview;
  environment: Environment;
}): ReactNode {
  const [{ view: wanted, panel, node, to }, setUrl] = useQueryStates(URL_STATE, {
    history: "push",
  });
  const { comparesSchemas } = useDatabase().capabilities;
  const views = comparesSchemas ? VIEWS : HISTORY_VIEWS;
  const view = wanted in views ? wanted : "graph";
  const revision = revisionOf(overview, environment);
  const plan = usePlan(environment.database, to, revision, overview.source !== null);
  const route = useMemo(() => plan.data?.migrations.map(({ id }) => id) ?? [], [plan.data]);

  const isEmpty = overview.nodes.length === 0 && !environment.standing?.migrations.length;

  // Clicking a migration that is still ahead makes it the target. An earlier one is only shown.
  const select = useCallback(
    (id: string | null) => {
      const state =
        environment.standing?.migrations.find((status) => status.id === id)?.state ?? "pending";
      void setUrl(
        id === null || state === "pending"
          ? { node: id, to: id, panel: "plan" }
          : { node: id, panel: "node" },
      );
    },
    [environment, setUrl],
  );

  return (
    <div className="flex min-h-0 flex-1 max-md:flex-col">
      <Tabs
        label="Views of the history"
        tabs={views as typeof VIEWS}
        value={view}
        className="flex-1"
        onChange={(next) => setUrl({ view: next })}
      >
        {view === "drift" && <DriftView overview={overview} revision={revision} />}
        {view === "compare" && <CompareView revision={revision} />}
        {view === "graph" && isEmpty && (
          <EmptyState icon={FolderSearch} title="No migrations yet">
            The studio reads {LIST.format(overview.readable)}. Draft a first migration, or start the
            studio with --dir. Files appear here as you save them.
          </EmptyState>
        )}
        {view === "graph" && !isEmpty && (
          <MigrationGraph
            overview={overview}
            environment={environment}
            route={route}
            selected={node}
            onSelect={select}
          />
        )}
        {view === "matrix" && (
          <Matrix overview={overview} onSelect={(id) => setUrl({ node: id, panel: "node" })} />
        )}
        {view === "history" && <History database={environment.database} revision={revision} />}
      </Tabs>
      <Tabs
        label="Details"
        tabs={PANELS}
        value={panel}
        className="bg-surface max-md:flex-1 max-md:border-t md:w-92 md:border-l xl:w-115"
        onChange={(next) => setUrl({ panel: next })}
      >
        {panel === "plan" && (
          <PlanPanel
            overview={overview}
            plan={plan}
            to={to}
            onTarget={(next) => setUrl({ to: next, node: null })}
          />
        )}
        {panel === "node" && <NodePanel id={node} overview={overview} />}
        {panel === "refs" && <RefsPanel overview={overview} selected={node} />}
      </Tabs>
    </div>
  );
}
