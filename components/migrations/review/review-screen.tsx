"use client";

import { ArrowLeft, Copy, Play, RotateCw } from "lucide-react";
import { useRouter } from "next/navigation";
import { parseAsString, useQueryStates } from "nuqs";
import { type ReactNode, useEffect, useState } from "react";
import { HAZARD_KINDS, VERDICT_TITLES, verdictSentence } from "@/lib/hazards";
import { databasePath, queryString } from "@/lib/paths";
import { reviewAsMarkdown } from "@/lib/review-markdown";
import type { Review } from "@/server/types";
import { useDatabase } from "../../shell/studio-context";
import { Badge, TONE_FILL, TONE_TEXT } from "../../ui/badge";
import { Button, ButtonLink, IconButton } from "../../ui/button";
import { Card, PageHeader, ScrollArea } from "../../ui/page";
import { ErrorNotice, ErrorState, Loading, Notice } from "../../ui/states";
import { toast, toastError } from "../../ui/toast";
import { ApplyDialog } from "../apply-dialog";
import { Obstacles } from "../obstacles";
import { ChangeList } from "../schema/change-list";
import { nodeLabel } from "../states";
import { HAZARD_LOOKS, VERDICT_LOOKS } from "./looks";
import { MigrationSteps, stepAnchor } from "./migration-steps";
import { useReview } from "./use-review";

const HEADING = "mt-2 font-semibold";

function VerdictCard({ review, children }: { review: Review; children: ReactNode }): ReactNode {
  const { verdict, hazards, migrations } = review;
  const { tone, icon: Icon } = VERDICT_LOOKS[verdict];
  return (
    <Card aria-label="Verdict" className="overflow-hidden">
      <div className="flex flex-wrap items-center gap-x-4 gap-y-3 p-4">
        <div className={`grid size-11 shrink-0 place-items-center rounded-xl ${TONE_FILL[tone]} ${TONE_TEXT[tone]}`}>
          <Icon className="size-6" />
        </div>
        <div className="min-w-44 flex-1">
          <h2 className={`font-semibold text-lg ${TONE_TEXT[tone]}`}>{VERDICT_TITLES[verdict]}</h2>
          <p className="wrap-anywhere text-muted">{verdictSentence(review)}</p>
        </div>
        {children}
      </div>
      <ol aria-label="Hazards, the worst first" className="divide-y border-t empty:hidden">
        {hazards.map(({ kind, message, migration, step }) => (
          <li key={`${migration} ${step} ${message}`}>
            <a
              href={`#${stepAnchor(
                migrations.findIndex(({ id }) => id === migration),
                step,
              )}`}
              className="flex items-start gap-x-3 gap-y-1 px-4 py-2.5 hover:bg-canvas max-sm:flex-col"
            >
              <span className="flex w-32 shrink-0">
                <Badge {...HAZARD_LOOKS[kind]}>{HAZARD_KINDS[kind].label}</Badge>
              </span>
              <span className="wrap-anywhere">{message}</span>
            </a>
          </li>
        ))}
      </ol>
    </Card>
  );
}

async function copyReport(review: Review): Promise<void> {
  await navigator.clipboard.writeText(reviewAsMarkdown(review));
  toast("ok", "Copied as Markdown.");
}

export function ReviewScreen(): ReactNode {
  const { name, readOnly, capabilities } = useDatabase();
  const router = useRouter();
  const [{ to, plan }, setUrl] = useQueryStates({ to: parseAsString, plan: parseAsString });
  const { data: review, error, isFetching, refetch } = useReview(name, to);
  const [applying, setApplying] = useState(false);
  const graph = databasePath(name, "migrations") + queryString({ to });
  useEffect(() => {
    if (review && !plan) void setUrl({ plan: review.id });
  }, [review, plan, setUrl]);

  function body(): ReactNode {
    if (error) return <ErrorState error={error} onRetry={refetch} />;
    if (!review)
      return (
        <Loading>
          {capabilities.comparesSchemas
            ? "Rehearsing on a scratch database, and checking the data…"
            : "Checking the data…"}
        </Loading>
      );
    const { migrations, changes, notes, obstacles, readOnlyReason } = review;
    const blocked =
      readOnly ||
      readOnlyReason !== undefined ||
      migrations.length === 0 ||
      obstacles.some(({ state }) => state === "failed");
    return (
      <ScrollArea label="Review">
        <div className="mx-auto flex max-w-4xl flex-col gap-3 p-4 max-sm:p-2">
          <VerdictCard review={review}>
            <div className="flex gap-2">
              <Button icon={Copy} onClick={() => copyReport(review).catch(toastError)}>
                Markdown
              </Button>
              <Button
                variant={review.verdict === "will-fail" ? "secondary" : "primary"}
                icon={Play}
                disabled={blocked}
                onClick={() => setApplying(true)}
              >
                Apply…
              </Button>
            </div>
          </VerdictCard>
          {plan && plan !== review.id && (
            <Notice
              tone="warn"
              title="The plan has changed since this link was made."
              action={
                <Button size="small" onClick={() => setUrl({ plan: review.id })}>
                  Dismiss
                </Button>
              }
            >
              A file was edited, or the database has moved. This is the plan as it is now.
            </Notice>
          )}
          {readOnlyReason && <ErrorNotice tone="neutral" error={readOnlyReason} />}
          <Obstacles obstacles={obstacles} />
          {notes.map((note) => (
            <Notice key={note} tone="neutral" title={note} />
          ))}
          {migrations.length > 0 && <h2 className={HEADING}>Steps</h2>}
          {migrations.map((migration, index) => (
            <MigrationSteps key={migration.id} database={name} migration={migration} index={index} />
          ))}
          {changes.length > 0 && (
            <>
              <h2 className={HEADING}>Schema change</h2>
              <ChangeList changes={changes} />
            </>
          )}
        </div>
        {applying && (
          <ApplyDialog
            plan={review}
            review={review}
            to={to}
            onStarted={() => router.push(graph)}
            onClose={() => setApplying(false)}
          />
        )}
      </ScrollArea>
    );
  }

  const target = review && (review.target.ref ?? nodeLabel(review.target.node ?? "head"));
  return (
    <>
      <PageHeader
        title="Plan review"
        detail={
          <span className="truncate">
            {name}
            {target && ` → ${target}`}
          </span>
        }
      >
        <IconButton label="Review again" icon={RotateCw} busy={isFetching} onClick={() => refetch()} />
        <ButtonLink href={graph} icon={ArrowLeft}>
          Graph
        </ButtonLink>
      </PageHeader>
      {body()}
    </>
  );
}
