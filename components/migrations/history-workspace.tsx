import dynamic from "next/dynamic";
import { parseAsString, parseAsStringLiteral, useQueryStates } from "nuqs";
import { type ReactNode, useCallback, useMemo } from "react";
import type { Environment, MigrationsOverview } from "@/server/types";
import { Loading } from "../ui/states";
import { Tabs } from "../ui/tabs";
import { History } from "./history";
import { Matrix } from "./matrix";
import { NodePanel } from "./node-panel";
import { PlanPanel } from "./plan-panel";
import { RefsPanel } from "./refs-panel";
import { revisionOf, usePlan } from "./use-migrations";

const MigrationGraph = dynamic(() => import("./graph/migration-graph"), {
  ssr: false,
  loading: () => <Loading>Drawing the graph…</Loading>,
});

const VIEWS = { graph: "Graph", matrix: "Environments", history: "History" };
const PANELS = { plan: "Plan", node: "Selected", refs: "Refs" };

const URL_STATE = {
  view: parseAsStringLiteral(["graph", "matrix", "history"] as const).withDefault("graph"),
  panel: parseAsStringLiteral(["plan", "node", "refs"] as const).withDefault("plan"),
  node: parseAsString,
  to: parseAsString,
};

/** The history on the left, and on the right what can be done with it. */
export function HistoryWorkspace({
  overview,
  environment,
}: {
  overview: MigrationsOverview;
  environment: Environment;
}): ReactNode {
  const [{ view, panel, node, to }, setUrl] = useQueryStates(URL_STATE, { history: "push" });
  const revision = revisionOf(overview, environment);
  const plan = usePlan(environment.database, to, revision);
  const route = useMemo(() => plan.data?.migrations.map(({ id }) => id) ?? [], [plan.data]);

  // What lies ahead becomes the target. What is behind can only be read.
  const select = useCallback(
    (id: string | null) => {
      const state = environment.standing?.migrations.find((status) => status.id === id)?.state ?? "pending";
      void setUrl(
        id === null || state === "pending" ? { node: id, to: id, panel: "plan" } : { node: id, panel: "node" },
      );
    },
    [environment, setUrl],
  );

  return (
    <div className="flex min-h-0 flex-1 max-md:flex-col">
      <Tabs
        label="Views of the history"
        tabs={VIEWS}
        value={view}
        className="flex-1"
        onChange={(next) => setUrl({ view: next })}
      >
        {view === "graph" && (
          <MigrationGraph
            overview={overview}
            environment={environment}
            route={route}
            selected={node}
            onSelect={select}
          />
        )}
        {view === "matrix" && <Matrix overview={overview} onSelect={(id) => setUrl({ node: id, panel: "node" })} />}
        {view === "history" && <History database={environment.database} revision={revision} />}
      </Tabs>
      <Tabs
        label="Details"
        tabs={PANELS}
        value={panel}
        className="bg-surface max-md:flex-1 max-md:border-t md:w-100 md:border-l xl:w-115"
        onChange={(next) => setUrl({ panel: next })}
      >
        {panel === "plan" && (
          <PlanPanel overview={overview} plan={plan} to={to} onTarget={(next) => setUrl({ to: next, node: null })} />
        )}
        {panel === "node" && <NodePanel id={node} overview={overview} />}
        {panel === "refs" && <RefsPanel overview={overview} selected={node} />}
      </Tabs>
    </div>
  );
}
