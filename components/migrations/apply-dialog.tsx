import { type ReactNode, useState } from "react";
import { startApplyAction, startRollbackAction } from "@/app/actions";
import type { Allowance } from "@/contracts/jobs";
import type { Plan } from "@/contracts/migrations";
import type { Review } from "@/contracts/plan-review";
import { wordsFor } from "@/lib/directions";
import { plural } from "@/lib/format";
import { HAZARD_KINDS, verdictSentence, verdictTitle } from "@/lib/hazards";
import { errorBodyOf } from "../client/api";
import { RequestDialog } from "../requests/request-dialog";
import { useDatabase } from "../shell/studio-context";
import { Checkbox, TextField } from "../ui/fields";
import { Link } from "../ui/link";
import { ErrorNotice, Notice } from "../ui/states";
import { MigrationWriteDialog } from "./migration-write-dialog";
import { verdictLook } from "./review/looks";
import { RehearsalLimits } from "./review/rehearsal-notices";
import { RehearsalProgress } from "./review/review-progress";
import { reviewPath, useReview } from "./review/use-review";
import { Warnings } from "./warnings";

const MAX_LISTED = 8;

interface Acknowledgement {
  kind: Allowance;
  label: string;
  text: string;
}

function acknowledgementsFor(
  { obstacles, migrations }: Plan,
  review: Review | undefined,
): Acknowledgement[] {
  const hazards = review?.hazards.filter(({ kind }) => HAZARD_KINDS[kind].serious) ?? [];
  const destructive = migrations.flatMap((migration) => migration.destructive);
  const all: Acknowledgement[] = [
    ...(review?.verdict === "unrehearsed"
      ? [
          {
            kind: "unrehearsed",
            label: "Not rehearsed",
            text: "It may do more than its text shows.",
          } as const,
        ]
      : []),
    ...hazards.map(({ kind, message }) => ({
      kind,
      label: HAZARD_KINDS[kind].label,
      text: message,
    })),
    ...destructive.map((text) => ({ kind: "destructive", label: "Destructive", text }) as const),
    ...obstacles.flatMap(({ state, message }) =>
      state === "modified" || state === "missing"
        ? [{ kind: state, label: "History differs", text: message }]
        : [],
    ),
  ];
  return [...new Map(all.map((item) => [item.text, item])).values()];
}

function guaranteeOf({ migrations, direction }: Plan): string {
  if (migrations.every(({ atomic }) => atomic))
    return `Each ${direction === "down" ? "is undone" : "lands"} whole or not at all.`;
  const isMixed = migrations.some(({ steps }) => steps.some((step) => step.transactional));
  return `${isMixed ? "Some" : "The"} steps run outside a transaction. If one fails, what came before it stays.`;
}

interface Props {
  /**
   * The plan that was on screen when the dialog opened. The server refuses it if anything has
   * changed since.
   */
  plan: Plan;
  /** Its review, where the screen has one already. */
  review?: Review;
  to: string | null;
  onStarted?(): void;
  onClose(): void;
}

function DirectApplyDialog({ plan, review: given, to, onStarted, onClose }: Props): ReactNode {
  const { needsApproval } = useDatabase();
  const [reason, setReason] = useState("");
  const { database, migrations, direction } = plan;
  const { verb, preposition } = wordsFor(plan);
  const start = direction === "down" ? startRollbackAction : startApplyAction;
  const { query, progress } = useReview(database, { to, direction, enabled: !given });
  const review = given ?? query.data;
  const [accepted, setAccepted] = useState<string[]>([]);
  const needed = acknowledgementsFor(plan, review);
  return (
    <MigrationWriteDialog
      wide
      title={`${verb} ${plural(migrations.length, "migration")} ${preposition} ${database}`}
      description={guaranteeOf(plan)}
      verb={needsApproval ? `Override and ${verb.toLowerCase()}` : verb}
      ready={
        review !== undefined &&
        (!needsApproval || reason.trim() !== "") &&
        needed.every(({ text }) => accepted.includes(text))
      }
      write={(confirm) =>
        start({
          database,
          to: to ?? undefined,
          planId: plan.id,
          data: review?.rehearsal === "data",
          allow: needed.map(({ kind }) => kind),
          confirm,
          override: needsApproval ? reason : undefined,
        })
      }
      onDone={onStarted}
      onClose={onClose}
    >
      <ol className="rounded-lg border bg-canvas px-3 py-2 font-mono text-xs leading-5">
        {migrations.slice(0, MAX_LISTED).map(({ id }) => (
          <li key={id} className="truncate">
            {id}
          </li>
        ))}
        {migrations.length > MAX_LISTED && (
          <li className="font-sans text-faint">and {migrations.length - MAX_LISTED} more</li>
        )}
      </ol>
      {query.error && <ErrorNotice error={errorBodyOf(query.error)} />}
      {query.isFetching && (
        <RehearsalProgress progress={progress}>
          Reviewing the plan against the data…
        </RehearsalProgress>
      )}
      {review && (
        <Notice
          tone={verdictLook(review).tone}
          title={verdictTitle(review)}
          action={
            !given && (
              <Link
                href={reviewPath(database, to, plan.id, direction)}
                className="font-medium text-accent hover:underline"
              >
                Full review
              </Link>
            )
          }
        >
          {verdictSentence(review)}
        </Notice>
      )}
      {review && <RehearsalLimits review={review} />}
      <Warnings warnings={plan.warnings} />
      {needed.length > 0 && (
        <fieldset className="flex flex-col gap-2">
          <legend className="mb-2 font-medium">Acknowledge each to go on</legend>
          {needed.map(({ label, text }) => (
            <Checkbox
              key={text}
              checked={accepted.includes(text)}
              onChange={(event) =>
                setAccepted(
                  event.target.checked
                    ? [...accepted, text]
                    : accepted.filter((other) => other !== text),
                )
              }
            >
              <span className="wrap-anywhere text-muted">
                <strong className="font-medium text-ink">{label}.</strong> {text}
              </span>
            </Checkbox>
          ))}
        </fieldset>
      )}
      {needsApproval && (
        <TextField
          label="Why can this not wait for a review?"
          hint="It is marked as an override in the audit log, and announced to the team."
          value={reason}
          onChange={({ target }) => setReason(target.value)}
        />
      )}
    </MigrationWriteDialog>
  );
}

/** Applies the plan, or opens a review request if one is needed and no admin overrides that. */
export function ApplyDialog(props: Props): ReactNode {
  const [overriding, setOverriding] = useState(false);
  return useDatabase().needsApproval && !overriding ? (
    <RequestDialog
      {...props}
      data={props.review && props.review.rehearsal === "data"}
      onOverride={() => setOverriding(true)}
    />
  ) : (
    <DirectApplyDialog {...props} />
  );
}
