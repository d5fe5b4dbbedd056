import { Copy } from "lucide-react";
import type { ReactNode } from "react";
import type { Review } from "@/contracts/plan-review";
import { HAZARD_KINDS, verdictSentence, verdictTitle } from "@/lib/hazards";
import { reviewAsMarkdown } from "@/lib/review-markdown";
import { Badge, TONE_FILL, TONE_TEXT } from "../../ui/badge";
import { Button } from "../../ui/button";
import { Card, ScrollArea } from "../../ui/page";
import { ErrorNotice, Notice } from "../../ui/states";
import { toast, toastError } from "../../ui/toast";
import { Obstacles } from "../obstacles";
import { ChangeList } from "../schema/change-list";
import { hazardLook, verdictLook } from "./looks";
import { MigrationSteps, stepAnchor } from "./migration-steps";
import { RehearsalFooter, RehearsalLimits } from "./rehearsal-notices";
import { RoundTripNotice } from "./round-trip-notice";
import { RowChangesCard } from "./row-changes";

const HEADING = "mt-2 font-semibold";

interface Props {
  review: Review;
  /** They stand beside the verdict, and `children` under it. */
  actions: ReactNode;
  children: ReactNode;
  /** The offers that only a live review can make. */
  onWithData?: (() => void) | undefined;
  onSaferVersion?: ((migration: string) => void) | undefined;
}

function VerdictCard({
  review,
  onWithData,
  children,
}: Pick<Props, "review" | "onWithData" | "children">): ReactNode {
  const { hazards, migrations } = review;
  const { tone, icon: Icon } = verdictLook(review);
  return (
    <Card aria-label="Verdict" className="overflow-hidden">
      <div className="flex flex-wrap items-center gap-x-4 gap-y-3 p-4">
        <div
          className={`grid size-11 shrink-0 place-items-center rounded-xl ${TONE_FILL[tone]} ${TONE_TEXT[tone]}`}
        >
          <Icon className="size-6" />
        </div>
        <div className="min-w-44 flex-1">
          <h2 className={`font-semibold text-lg ${TONE_TEXT[tone]}`}>{verdictTitle(review)}</h2>
          <p className="wrap-anywhere text-muted">{verdictSentence(review)}</p>
        </div>
        {children}
      </div>
      <div className="flex flex-col gap-2 px-4 pb-4 empty:hidden">
        <RehearsalLimits review={review} />
      </div>
      <ol aria-label="Hazards, the worst first" className="divide-y border-t empty:hidden">
        {hazards.map(({ migration, step, ...hazard }) => (
          <li key={`${migration} ${step} ${hazard.message}`}>
            <a
              href={`#${stepAnchor(
                migrations.findIndex(({ id }) => id === migration),
                step,
              )}`}
              className="flex items-start gap-x-3 gap-y-1 px-4 py-2.5 hover:bg-canvas max-sm:flex-col"
            >
              <span className="flex w-32 shrink-0">
                <Badge {...hazardLook(hazard)}>{HAZARD_KINDS[hazard.kind].label}</Badge>
              </span>
              <span className="wrap-anywhere flex-1">{hazard.message}</span>
              {hazard.severity === "low" && (
                <span className="shrink-0 text-muted text-xs leading-5">Low risk</span>
              )}
            </a>
          </li>
        ))}
      </ol>
      <RehearsalFooter review={review} onWithData={onWithData} />
    </Card>
  );
}

async function copyReport(review: Review): Promise<void> {
  await navigator.clipboard.writeText(reviewAsMarkdown(review));
  toast("ok", "Copied as Markdown.");
}

export function ReviewReport({
  review,
  actions,
  children,
  onWithData,
  onSaferVersion,
}: Props): ReactNode {
  const { rowChanges = [] } = review;
  const { database, migrations, changes, notes, obstacles, readOnlyReason } = review;
  return (
    <ScrollArea label="Review">
      <div className="mx-auto flex max-w-4xl flex-col gap-3 p-4 max-sm:p-2">
        <VerdictCard review={review} onWithData={onWithData}>
          <div className="flex flex-wrap gap-2">
            <Button icon={Copy} onClick={() => copyReport(review).catch(toastError)}>
              Markdown
            </Button>
            {actions}
          </div>
        </VerdictCard>
        {children}
        {readOnlyReason && <ErrorNotice tone="neutral" error={readOnlyReason} />}
        <Obstacles obstacles={obstacles} />
        {review.roundTrip && <RoundTripNotice roundTrip={review.roundTrip} />}
        {notes.map((note) => (
          <Notice key={note} tone="neutral" title={note} />
        ))}
        {migrations.length > 0 && <h2 className={HEADING}>Steps</h2>}
        {migrations.map((migration, index) => (
          <MigrationSteps
            key={migration.id}
            database={database}
            migration={migration}
            index={index}
            onSaferVersion={migration.isCode ? undefined : onSaferVersion}
          />
        ))}
        {rowChanges.length > 0 && <h2 className={HEADING}>Rows before and after</h2>}
        {rowChanges.map((rows) => (
          <RowChangesCard key={rows.table} changes={rows} />
        ))}
        {changes.length > 0 && (
          <>
            <h2 className={HEADING}>Schema change</h2>
            <ChangeList changes={changes} />
          </>
        )}
      </div>
    </ScrollArea>
  );
}
