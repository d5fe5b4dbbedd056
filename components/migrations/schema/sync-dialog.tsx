import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { syncSchemaAction } from "@/app/actions";
import type { StepClass } from "@/contracts/migration-target";
import type { SyncMode, SyncPlan } from "@/contracts/schema-commands";
import { plural } from "@/lib/format";
import { databaseApi } from "@/lib/paths";
import { errorBodyOf, fetchJson } from "../../client/api";
import { Badge, type Tone } from "../../ui/badge";
import { Checkbox } from "../../ui/fields";
import { ScrollArea } from "../../ui/page";
import { SqlBlock } from "../../ui/sql-block";
import { ErrorNotice, Loading, Notice } from "../../ui/states";
import { toast } from "../../ui/toast";
import { MigrationWriteDialog } from "../migration-write-dialog";

const CLASS_TONES: Record<StepClass, Tone> = {
  additive: "ok",
  widening: "warn",
  destructive: "danger",
};

const WORDING = {
  init: {
    verb: "Initialise",
    description:
      "Adds what the declared schema has and the database lacks. It never alters or drops.",
  },
  update: {
    verb: "Update",
    description: "Makes the database match the declared schema, and leaves no migration behind.",
  },
};

export function SyncDialog({
  database,
  mode,
  onClose,
}: {
  database: string;
  mode: SyncMode;
  onClose(): void;
}): ReactNode {
  const { data: plan, error } = useQuery({
    queryKey: ["sync", database, mode],
    queryFn: ({ signal }) => fetchJson<SyncPlan>(databaseApi(database, `sync/${mode}`), signal),
    gcTime: 0,
  });
  const [accepted, setAccepted] = useState(false);
  const steps = plan?.steps ?? [];
  const destructive = steps.filter((step) => step.class === "destructive").length;
  return (
    <MigrationWriteDialog
      wide
      {...WORDING[mode]}
      title={`${WORDING[mode].verb} ${database}`}
      ready={steps.length > 0 && (accepted || destructive === 0)}
      write={(confirm) =>
        syncSchemaAction({
          database,
          mode,
          confirm,
          planId: plan?.id,
          allow: accepted ? ["destructive"] : [],
        })
      }
      onDone={({ note }) => toast("ok", `Ran ${plural(steps.length, "step")}.`, note)}
      onClose={onClose}
    >
      {error ? (
        <ErrorNotice error={errorBodyOf(error)} />
      ) : (
        !plan && <Loading>Comparing on a scratch database…</Loading>
      )}
      {plan?.unwritten && <Notice tone="warn" title={plan.note} />}
      {plan && !plan.unwritten && steps.length === 0 && (
        <Notice tone="ok" title={`${database} has the declared schema already.`} />
      )}
      {steps.length > 0 && (
        <ScrollArea label="Steps" className="min-h-16 flex-initial">
          <ol className="flex flex-col gap-2">
            {steps.map((step) => (
              <li key={step.sql} className="flex items-start gap-2">
                <Badge tone={CLASS_TONES[step.class]} className="mt-2 w-20 shrink-0 justify-center">
                  {step.class}
                </Badge>
                <SqlBlock sql={`${step.sql};`} className="min-w-0 flex-1" />
              </li>
            ))}
          </ol>
        </ScrollArea>
      )}
      {destructive > 0 && (
        <Checkbox checked={accepted} onChange={(event) => setAccepted(event.target.checked)}>
          Run {plural(destructive, "destructive step")}, which may lose data
        </Checkbox>
      )}
    </MigrationWriteDialog>
  );
}
