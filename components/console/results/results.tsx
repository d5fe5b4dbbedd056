import { CircleCheck, RotateCw, SquareTerminal } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { StatementResult } from "@/contracts/console";
import { formatCount, formatDuration, formatLatency, plural } from "@/lib/format";
import { useNow } from "../../client/use-now";
import { AskApproval, needsDataApproval } from "../../data-requests/ask-approval";
import { useDatabase } from "../../shell/studio-context";
import type { ExportedQuery } from "../../transfer/export-dialog";
import { Kbd } from "../../ui/badge";
import { Button } from "../../ui/button";
import { ScrollArea } from "../../ui/page";
import { ServedByNote } from "../../ui/served-by";
import { EmptyState, ErrorNotice, Loading } from "../../ui/states";
import { proposalOf, type Run } from "../runs";
import { Notices, Warnings } from "./messages";
import { PlanTree } from "./plan-tree";
import { ResultRows } from "./result-rows";

const MAX_LISTED_RESULTS = 200;

function Running({ since }: { since: number }): ReactNode {
  const elapsed = useNow(100) - since;
  return (
    <Loading>
      <span className="tabular-nums">Running… {elapsed >= 1000 && formatDuration(elapsed)}</span>
    </Loading>
  );
}

function summaryOf({ command, affected, rows, columns, plan }: StatementResult): string {
  if (plan) return "Plan";
  return affected !== null || columns.length
    ? `${command} ${formatCount(affected ?? rows.length)}`
    : command;
}

function ResultBody({
  result,
  exported,
}: {
  result: StatementResult;
  exported: ExportedQuery | undefined;
}): ReactNode {
  if (result.plan) return <PlanTree plan={result.plan} undone={result.undone} />;
  if (result.columns.length > 0)
    return <ResultRows key={result.from} result={result} exported={exported} />;
  return (
    <EmptyState icon={CircleCheck} title={result.command}>
      {result.affected !== null && `${plural(result.affected, "row")} affected · `}
      {formatLatency(result.durationMs)}
    </EmptyState>
  );
}

function Outcome({
  run,
  results,
  title,
  onPrimary,
}: {
  run: Run;
  results: StatementResult[];
  title: string;
  onPrimary(): void;
}): ReactNode {
  const [chosen, setChosen] = useState(results.length - 1);
  const result = results[chosen];
  if (!result || !run.request)
    return (
      <EmptyState icon={SquareTerminal} title="Nothing to show">
        There is no statement here that gives a result.
      </EmptyState>
    );
  const { sql, parameters } = run.request;
  // An export runs the query again on another connection, so only plain reads can be exported.
  // Otherwise it would repeat a write, or miss the changes of the open transaction.
  const exported =
    run.outcome?.writes === "none"
      ? {
          name: title,
          sql: sql.slice(result.from, result.to),
          parameters,
          settings: result.settings ?? [],
        }
      : undefined;
  const servedBy = run.outcome?.servedBy;
  const first = Math.max(0, results.length - MAX_LISTED_RESULTS);
  return (
    <>
      {results.length > 1 && (
        <nav
          aria-label="Statements"
          className="flex shrink-0 gap-1 overflow-x-auto border-b px-2 py-1"
        >
          {results.slice(first).map((one, index) => (
            <Button
              key={one.from}
              variant="ghost"
              size="small"
              aria-pressed={one === result}
              title={sql.slice(one.from, one.to).slice(0, 300)}
              onClick={() => setChosen(first + index)}
            >
              <span className="font-normal">{first + index + 1}.</span> {summaryOf(one)}
            </Button>
          ))}
        </nav>
      )}
      <ServedByNote
        servedBy={servedBy}
        className="min-h-8 shrink-0 border-b px-3"
        action={
          servedBy?.server === "replica" && (
            <Button size="small" variant="ghost" className="text-accent!" onClick={onPrimary}>
              Run on the primary
            </Button>
          )
        }
      />
      <Warnings results={results} />
      <Notices
        notices={[...results.flatMap(({ notices }) => notices), ...(run.ended?.notices ?? [])]}
      />
      <ResultBody result={result} exported={exported} />
    </>
  );
}

interface Props {
  run: Run;
  title: string;
  onRetry(): void;
  onPrimary(): void;
}

function Content({ run, title, onRetry, onPrimary }: Props): ReactNode {
  const { running, error, outcome } = run;
  const { isolationLevels } = useDatabase().capabilities;
  if (running?.cancel) return <Running since={running.since} />;
  if (error && error.code !== "confirmation_required") {
    const retry = ["retry_transaction", "transaction_ended"].includes(error.code) && (
      <Button icon={RotateCw} onClick={onRetry}>
        Retry
      </Button>
    );
    return (
      <>
        <Notices notices={error.details?.notices ?? []} />
        <ScrollArea label="Error" className="p-3">
          <ErrorNotice
            error={error}
            tone={error.code === "cancelled" ? "neutral" : "danger"}
            action={retry}
          >
            {needsDataApproval(error) && <AskApproval change={() => proposalOf(run)} />}
          </ErrorNotice>
        </ScrollArea>
      </>
    );
  }
  if (outcome)
    return <Outcome run={run} results={outcome.results} title={title} onPrimary={onPrimary} />;
  return (
    <EmptyState icon={SquareTerminal} title="Results appear here">
      <Kbd>Ctrl Enter</Kbd> runs the selection or the statement, and <Kbd>Ctrl Shift Enter</Kbd>{" "}
      everything.
      {isolationLevels.length > 0 && " A write waits for your commit."}
    </EmptyState>
  );
}

export function Results(props: Props): ReactNode {
  return (
    <section aria-label="Results" className="flex min-h-0 flex-1 flex-col overflow-hidden">
      <Content {...props} />
    </section>
  );
}
