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
import { HAZARD_LOOKS, VERDICT_LOOKS } from "./looks";
import { MigrationSteps, stepAnchor } from "./migration-steps";
import { RoundTripNotice } from "./round-trip-notice";

const HEADING = "mt-2 font-semibold";

function VerdictCard({ review, children }: { review: Review; children: ReactNode }): ReactNode {
  const { verdict, hazards, migrations } = review;
  const { tone, icon: Icon } = VERDICT_LOOKS[verdict];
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

/** `actions` stand beside the verdict, and `children` under it. */
export function ReviewReport({
  review,
  actions,
  children,
}: {
  review: Review;
  actions: ReactNode;
  children: ReactNode;
}): ReactNode {
  const { database, migrations, changes, notes, obstacles, readOnlyReason } = review;
  return (
    <ScrollArea label="Review">
      <div className="mx-auto flex max-w-4xl flex-col gap-3 p-4 max-sm:p-2">
        <VerdictCard review={review}>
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
          />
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
