import { useMutation, useQuery, useQueryClient } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { runTableEditAction, saveTableEditAction } from "@/app/actions";
import type { ErrorBody } from "@/contracts/errors";
import type { Review } from "@/contracts/plan-review";
import type {
  SavedTableEdit,
  SchemaAdvice,
  TableEditPreview,
} from "@/contracts/table-edit-results";
import type { TableEdit } from "@/contracts/table-edits";
import type { TableName } from "@/contracts/tables";
import { HAZARD_KINDS } from "@/lib/hazards";
import { databasePath, queryString, tableApi } from "@/lib/paths";
import { errorBodyOf, fetchJson, perform } from "../client/api";
import { ReviewReport } from "../migrations/review/review-report";
import { useDatabase, useStudio } from "../shell/studio-context";
import { Button, ButtonLink } from "../ui/button";
import { CopyBlock } from "../ui/copy-block";
import { Dialog } from "../ui/dialog";
import { Checkbox, TextField } from "../ui/fields";
import { ErrorNotice, Loading, Notice } from "../ui/states";
import { toast } from "../ui/toast";

export interface ReviewProps {
  title: string;
  table: TableName;
  edit: TableEdit;
  /** The database has changed. */
  onRun?: (() => void) | undefined;
  /** Returns to the form, where there is one. */
  onBack?: (() => void) | undefined;
  onClose(): void;
}

function Advice({ advice }: { advice: SchemaAdvice[] }): ReactNode {
  return advice.map(({ tool, instruction, code }) => (
    <Notice key={tool} tone="warn" title={`${tool} declares this schema, so change it there.`}>
      <p className={code ? "mb-2" : undefined}>
        {instruction} {code && "Use the fields' names where they differ from the columns'."}
      </p>
      {code && <CopyBlock text={code} isSql={false} />}
    </Notice>
  ));
}

function Saved({ saved, onClose }: { saved: SavedTableEdit; onClose(): void }): ReactNode {
  const { name: database } = useDatabase();
  const href =
    databasePath(database, "migrations") + queryString({ node: saved.id, panel: "node" });
  return (
    <Dialog
      wide
      title={`Wrote ${saved.id}`}
      description="The database changes when you apply it."
      closeLabel="Done"
      actions={<ButtonLink href={href}>Open the migration</ButtonLink>}
      onClose={onClose}
    >
      <CopyBlock text={saved.sql} />
      {saved.note && <p className="whitespace-pre-line text-muted">{saved.note}</p>}
      <Advice advice={saved.advice} />
    </Dialog>
  );
}

function hazardsToAccept({ mustAllow }: Review): string {
  return mustAllow
    .map((kind) => (kind === "unrehearsed" ? "Not rehearsed" : HAZARD_KINDS[kind].label))
    .join(", ")
    .toLowerCase();
}

function Reason({ error }: { error: ErrorBody | null }): ReactNode {
  if (!error) return null;
  return (
    <p className="text-muted text-xs">
      {error.message} {error.why} {error.fix}
    </p>
  );
}

function Report({ preview }: { preview: TableEditPreview }): ReactNode {
  return (
    <div className="-mx-4 -mt-4 flex shrink-0 flex-col">
      <ReviewReport review={preview.review} actions={null}>
        <Advice advice={preview.advice} />
        <CopyBlock text={preview.sql} />
      </ReviewReport>
    </div>
  );
}

function usePreview(
  table: TableName,
  edit: TableEdit,
): ReturnType<typeof useQuery<TableEditPreview>> {
  const { name: database } = useDatabase();
  return useQuery({
    queryKey: ["table-edit", database, table.schema, table.table, edit],
    queryFn: ({ signal }) =>
      fetchJson<TableEditPreview>(tableApi(database, table, "edits/preview"), signal, { edit }),
    // What is accepted must stay what is shown.
    staleTime: Infinity,
    gcTime: 0,
    retry: false,
  });
}

const DESCRIPTION = "Nothing has changed yet. This is what the DDL would do.";

function Decision({ preview, ...props }: ReviewProps & { preview: TableEditPreview }): ReactNode {
  const { title, table, edit, onRun, onBack, onClose } = props;
  const { planId, review, whyNotRun, whyNotSave } = preview;
  const { name: database } = useDatabase();
  const { readOnly } = useStudio();
  const client = useQueryClient();
  const [name, setName] = useState(preview.migrationName);
  const [isAccepted, setAccepted] = useState(review.mustAllow.length === 0);
  const input = { database, schema: table.schema, table: table.table, edit, planId };
  const run = useMutation({
    mutationFn: () => perform(runTableEditAction({ ...input, allow: review.mustAllow })),
    onSuccess() {
      toast("ok", "The change was made.");
      void client.invalidateQueries({
        predicate: ({ queryKey }) => queryKey[0] !== "table-edit" && queryKey.includes(database),
      });
      (onRun ?? onClose)();
    },
  });
  const save = useMutation({ mutationFn: () => perform(saveTableEditAction({ ...input, name })) });
  if (save.data) return <Saved saved={save.data} onClose={onClose} />;

  const busy = run.isPending || save.isPending;
  const error = run.error ?? save.error;
  const canSave = !whyNotSave && !readOnly;
  const actions = (
    <>
      {onBack && (
        <Button disabled={busy} onClick={onBack}>
          Back
        </Button>
      )}
      <Button
        variant={whyNotRun ? "primary" : undefined}
        disabled={!canSave || busy}
        busy={save.isPending}
        onClick={() => save.mutate()}
      >
        Save as a migration
      </Button>
      {!whyNotRun && (
        <Button
          variant={review.mustAllow.length ? "danger" : "primary"}
          disabled={!isAccepted || busy}
          busy={run.isPending}
          onClick={() => run.mutate()}
        >
          Run now
        </Button>
      )}
    </>
  );
  return (
    <Dialog wide="extra" title={title} description={DESCRIPTION} {...{ busy, actions, onClose }}>
      <Report preview={preview} />
      <div className="sticky -bottom-5 -mx-5 -mb-5 flex flex-col gap-2 border-t bg-surface px-5 py-3">
        {error && <ErrorNotice error={errorBodyOf(error)} className="whitespace-pre-line" />}
        <Reason error={whyNotSave} />
        <Reason error={whyNotRun} />
        {canSave && (
          <TextField
            label="Name, if saved as a migration"
            value={name}
            onChange={({ target }) => setName(target.value)}
          />
        )}
        {!whyNotRun && review.mustAllow.length > 0 && (
          <Checkbox checked={isAccepted} onChange={({ target }) => setAccepted(target.checked)}>
            I accept these hazards, to run it now: {hazardsToAccept(review)}
          </Checkbox>
        )}
      </div>
    </Dialog>
  );
}

/** Shows the plan review of an edit, and then runs it or saves it as a migration. */
export function ReviewEdit(props: ReviewProps): ReactNode {
  const { title, table, edit, onBack, onClose } = props;
  const { data, error } = usePreview(table, edit);
  if (data) return <Decision key={data.planId} {...props} preview={data} />;
  return (
    <Dialog
      wide="extra"
      title={title}
      description={DESCRIPTION}
      actions={onBack && <Button onClick={onBack}>Back</Button>}
      onClose={onClose}
    >
      {error ? <ErrorNotice error={errorBodyOf(error)} /> : <Loading>Rehearsing the DDL…</Loading>}
    </Dialog>
  );
}
