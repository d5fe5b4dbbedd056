import { type ReactNode, useState } from "react";
import { startApplyAction } from "@/app/actions";
import { plural } from "@/lib/format";
import type { Plan } from "@/server/types";
import { Checkbox } from "../ui/fields";
import { WriteDialog } from "./write-dialog";

const MAX_LISTED = 8;

/** `plan` is the one that was on screen when the dialog opened. The server refuses it if anything has changed since. */
export function ApplyDialog({ plan, to, onClose }: { plan: Plan; to: string | null; onClose(): void }): ReactNode {
  const { database, migrations, obstacles } = plan;
  const [accepted, setAccepted] = useState<ReadonlySet<string>>(new Set());
  const kinds = (["modified", "missing"] as const).filter((kind) => obstacles.some(({ state }) => state === kind));
  const atomic = migrations.every((migration) => migration.atomic);
  return (
    <WriteDialog
      title={`Apply ${plural(migrations.length, "migration")} to ${database}`}
      description={
        atomic
          ? "Each lands whole or not at all."
          : "Some steps run outside a transaction. If one fails, what came before it stays."
      }
      verb="Apply"
      ready={kinds.every((kind) => accepted.has(kind))}
      write={(confirm) => startApplyAction({ database, to: to ?? undefined, planId: plan.id, allow: kinds, confirm })}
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
      {kinds.map((kind) => (
        <Checkbox
          key={kind}
          checked={accepted.has(kind)}
          onChange={(event) =>
            setAccepted(
              new Set(event.target.checked ? [...accepted, kind] : [...accepted].filter((other) => other !== kind)),
            )
          }
        >
          Go on although{" "}
          {plural(
            obstacles.filter(({ state }) => state === kind).length,
            "applied migration is",
            "applied migrations are",
          )}{" "}
          {kind}
        </Checkbox>
      ))}
    </WriteDialog>
  );
}
