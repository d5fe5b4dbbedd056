import { type ReactNode, useState } from "react";
import { resolveMigrationAction } from "@/app/actions";
import type { MigrationState, Plan } from "@/contracts/migrations";
import { useChangesLedger, useDatabase } from "../shell/studio-context";
import { Button } from "../ui/button";
import { Notice } from "../ui/states";
import { MigrationWriteDialog } from "./migration-write-dialog";

interface Remedy {
  label: string;
  outcome: "applied" | "rolled-back";
  promise: string;
}

const REMEDIES: Partial<Record<MigrationState, Remedy[]>> = {
  failed: [
    {
      label: "Mark rolled back",
      outcome: "rolled-back",
      promise: "Do this once you have undone what it left behind. It becomes pending again.",
    },
    {
      label: "Mark applied",
      outcome: "applied",
      promise: "Do this once you have finished it by hand. It will not run again.",
    },
  ],
  modified: [
    {
      label: "Accept the edit",
      outcome: "applied",
      promise: "The ledger takes the file as it is now. The edit itself is not run.",
    },
  ],
};

const MAX_SHOWN = 3;

/** Whether the plan has something to apply, and nothing forbids applying it. */
export function isApplicable(
  plan: Pick<Plan, "obstacles" | "readOnlyReason"> & { migrations: unknown[] },
): boolean {
  return (
    plan.migrations.length > 0 &&
    plan.readOnlyReason === undefined &&
    !plan.obstacles.some(({ state }) => state === "failed")
  );
}

/** Failed, modified and missing migrations, with their remedies. No remedy resets anything. */
export function Obstacles({ obstacles }: Pick<Plan, "obstacles">): ReactNode {
  const { name: database, readOnly } = useDatabase();
  const changesLedger = useChangesLedger();
  const [chosen, setChosen] = useState<Remedy & { id: string }>();
  const worstFirst = obstacles.toSorted(
    (a, b) => Number(b.state === "failed") - Number(a.state === "failed"),
  );
  return (
    <>
      {worstFirst.slice(0, MAX_SHOWN).map(({ migration: id, state, message, why }) => (
        <Notice key={id} tone={state === "failed" ? "danger" : "warn"} title={message}>
          {why}
          <div className="mt-2 flex gap-2 text-ink empty:hidden">
            {!readOnly &&
              changesLedger &&
              REMEDIES[state]?.map((remedy) => (
                <Button
                  key={remedy.label}
                  size="small"
                  onClick={() => setChosen({ ...remedy, id })}
                >
                  {remedy.label}
                </Button>
              ))}
          </div>
        </Notice>
      ))}
      {obstacles.length > MAX_SHOWN && (
        <p className="text-faint">And {obstacles.length - MAX_SHOWN} more, marked in the graph.</p>
      )}
      {chosen && (
        <MigrationWriteDialog
          title={`${chosen.label}: ${chosen.id}`}
          description={`This changes only the ledger of ${database}. ${chosen.promise}`}
          verb={chosen.label}
          write={(confirm) =>
            resolveMigrationAction({ database, id: chosen.id, outcome: chosen.outcome, confirm })
          }
          onClose={() => setChosen(undefined)}
        />
      )}
    </>
  );
}
