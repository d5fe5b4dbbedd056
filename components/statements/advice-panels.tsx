import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { IndexAdvice, StatementPlan } from "@/contracts/statements";
import { describeGain, sqlOfSuggestion } from "@/lib/index-advice";
import { databaseApi } from "@/lib/paths";
import { errorBodyOf, fetchJson } from "../client/api";
import { PlanTree } from "../console/results/plan-tree";
import { useDatabase } from "../shell/studio-context";
import { CopyBlock } from "../ui/copy-block";
import { Panel } from "../ui/page";
import { ErrorNotice, Loading } from "../ui/states";
import { DraftIndex } from "./draft-index";

const TRIED_WITH = {
  hypopg: "Tried with hypopg. No index was built",
  scratch: "Tried on an empty copy with this database's statistics. No index was built here",
};

function usePart<T>(id: string, part: string): UseQueryResult<T> {
  const { name } = useDatabase();
  return useQuery({
    queryKey: ["statement", name, id, part],
    queryFn: ({ signal }) =>
      fetchJson<T>(databaseApi(name, `statements/${encodeURIComponent(id)}/${part}`), signal),
  });
}

export function PlanPanel({ id }: { id: string }): ReactNode {
  const { data, error, isPending } = usePart<StatementPlan>(id, "plan");
  return (
    <Panel title="Plan" detail={data?.plan && data.note}>
      {isPending && <Loading>Planning…</Loading>}
      {error && <ErrorNotice error={errorBodyOf(error)} className="m-4" />}
      {data?.plan && (
        <div className="overflow-hidden rounded-b-xl">
          <PlanTree plan={data.plan} undone={false} />
        </div>
      )}
      {data && !data.plan && (
        <p className="wrap-anywhere p-4">
          There is no plan to show. <span className="text-muted">{data.note}</span>
        </p>
      )}
    </Panel>
  );
}

export function IndexPanel({ id }: { id: string }): ReactNode {
  const { data, error, isPending } = usePart<IndexAdvice>(id, "indexes");
  return (
    <Panel title="Missing indexes" detail={data?.triedWith && TRIED_WITH[data.triedWith]}>
      {isPending && <Loading>Trying indexes…</Loading>}
      {error && <ErrorNotice error={errorBodyOf(error)} className="m-4" />}
      {data && (
        <div className="flex flex-col gap-4 p-4">
          {data.suggestions.map((suggestion) => (
            <div key={suggestion.name} className="flex min-w-0 flex-col gap-2">
              <p>{describeGain(suggestion)}</p>
              <CopyBlock text={sqlOfSuggestion(suggestion)} isSql />
              <DraftIndex statement={id} index={suggestion.name} />
            </div>
          ))}
          {data.suggestions.length === 0 && (
            <p className="text-muted">
              {data.unseen?.why ?? "No new index on a large table would halve its cost."}
            </p>
          )}
          {data.unseen?.fix && <CopyBlock text={data.unseen.fix} isSql />}
        </div>
      )}
    </Panel>
  );
}
