import { CircleCheck, Lock, LockOpen, WandSparkles } from "lucide-react";
import type { ReactNode } from "react";
import type { ReviewedMigration } from "@/contracts/plan-review";
import type { ReviewedStep } from "@/contracts/review";
import { plural } from "@/lib/format";
import { describeLock, hasSaferSql, stepLabels } from "@/lib/hazards";
import { Badge } from "../../ui/badge";
import { Button } from "../../ui/button";
import { Card } from "../../ui/page";
import { StatementBlock } from "../statement-block";
import { HazardCard } from "./hazard-card";
import { hazardLook } from "./looks";

export const stepAnchor = (migrationIndex: number, step: number): string =>
  `step-${migrationIndex + 1}-${step + 1}`;

function Step({
  database,
  step,
  number,
  anchor,
}: {
  database: string;
  step: ReviewedStep;
  number: number;
  anchor: string;
}): ReactNode {
  const { sql, locks, hazards } = step;
  return (
    <li id={anchor} className="flex scroll-mt-4 gap-3 p-4 max-sm:p-3">
      <span className="mt-2 grid size-5 shrink-0 place-items-center rounded-full bg-subtle font-medium text-2xs text-muted max-sm:hidden">
        {number}
      </span>
      <div className="flex min-w-0 flex-1 flex-col gap-2">
        <StatementBlock text={`${sql};`} />
        <div className="flex flex-wrap items-center gap-x-4 gap-y-1 text-muted text-xs empty:hidden">
          {stepLabels(step).map((label) => (
            <Badge key={label} tone={step.class === "destructive" ? "danger" : "neutral"}>
              {label}
            </Badge>
          ))}
          {locks.map((lock) => (
            <p key={lock.table} className="wrap-anywhere flex items-start gap-1.5">
              {lock.blocks === "nothing" ? (
                <LockOpen className="mt-0.5 size-3" />
              ) : (
                <Lock className="mt-0.5 size-3" />
              )}{" "}
              {describeLock(lock)}
            </p>
          ))}
        </div>
        {hazards.map((hazard) => (
          <HazardCard key={hazard.message} database={database} hazard={hazard} />
        ))}
      </div>
    </li>
  );
}

export function MigrationSteps({
  database,
  migration: { id, steps },
  index,
  onSaferVersion,
}: {
  database: string;
  migration: ReviewedMigration;
  index: number;
  onSaferVersion?: ((migration: string) => void) | undefined;
}): ReactNode {
  const hazards = steps.flatMap((step) => step.hazards);
  const worst = ["danger", "warn", "neutral"].flatMap((tone) =>
    hazards.filter((hazard) => hazardLook(hazard).tone === tone),
  )[0];
  const isFixable = onSaferVersion && hazards.some(hasSaferSql);
  return (
    <Card aria-label={id}>
      <div className="flex flex-wrap items-center gap-2 border-b px-4 py-2.5">
        <h3 className="wrap-anywhere min-w-48 flex-1 font-mono font-semibold text-xs">{id}</h3>
        {isFixable && (
          <Button size="small" icon={WandSparkles} onClick={() => onSaferVersion(id)}>
            Use the safer version…
          </Button>
        )}
        {worst ? (
          <Badge {...hazardLook(worst)}>{plural(hazards.length, "hazard")}</Badge>
        ) : (
          steps.every((step) => step.rehearsed || step.class) && (
            <Badge tone="ok" icon={CircleCheck}>
              No hazards
            </Badge>
          )
        )}
      </div>
      <ol className="divide-y">
        {[...steps.entries()].map(([number, step]) => (
          <Step
            key={number}
            database={database}
            step={step}
            number={number + 1}
            anchor={stepAnchor(index, number)}
          />
        ))}
      </ol>
    </Card>
  );
}
