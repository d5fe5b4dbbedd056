import { useMutation, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { commitChangesAction } from "@/app/actions";
import type { ChangePreview, DeleteEffect } from "@/contracts/tables";
import { plural } from "@/lib/format";
import { tableApi } from "@/lib/paths";
import { errorBodyOf, fetchJson, perform } from "../../client/api";
import { useProtection } from "../../shell/protection";
import { useDatabase } from "../../shell/studio-context";
import { Button } from "../../ui/button";
import { Dialog } from "../../ui/dialog";
import { ScrollArea } from "../../ui/page";
import { SqlBlock } from "../../ui/sql-block";
import { ErrorNotice, Loading, Notice } from "../../ui/states";
import { toast } from "../../ui/toast";
import { toChanges } from "../staging/staging";
import { describeStaged } from "../toolbar/status-bar";
import type { Sheet } from "../use-sheet";
import { at } from "../view/selection";

const CONSEQUENCES: Record<DeleteEffect["effect"], string> = {
  delete: "will be deleted too",
  "set null": "will have the reference set to NULL",
  "set default": "will have the reference reset to its default",
  block: "will block the delete",
};

function Effects({ effects }: { effects: DeleteEffect[] }): ReactNode {
  const blocked = effects.some(({ effect, rows }) => effect === "block" && rows !== null);
  return (
    <Notice
      tone={blocked ? "danger" : "warn"}
      title={blocked ? "Other rows still refer to what you delete" : "Deleting reaches other rows"}
    >
      <ul>
        {effects.map(({ schema, table, constraint, effect, rows, more, note }) => (
          <li key={`${schema}.${table}.${constraint}`} title={constraint}>
            <strong className="font-medium text-ink">
              {rows === null
                ? "Any referring rows"
                : `${more ? "More than " : ""}${plural(rows, "row")}`}{" "}
              in {table}
            </strong>{" "}
            {CONSEQUENCES[effect]}.{note && ` Not fully counted: ${note}`}
          </li>
        ))}
      </ul>
    </Notice>
  );
}

export function ReviewDialog({ sheet, onClose }: { sheet: Sheet; onClose(): void }): ReactNode {
  const { place, staging, loaded } = sheet;
  const { language } = useDatabase().capabilities;
  const { confirm, confirmed, field, variant } = useProtection();
  const preview = useQuery({
    queryKey: ["preview"],
    queryFn: ({ signal }) =>
      fetchJson<ChangePreview>(tableApi(place.database, place, "changes/preview"), signal, {
        changes: toChanges(staging.staged),
      }),
    gcTime: 0,
  });
  const partial = preview.data?.partial;
  const commit = useMutation({
    mutationFn: () =>
      perform(
        commitChangesAction({
          ...place,
          confirm,
          allow: partial ? ["partial"] : [],
          changesJson: JSON.stringify(toChanges(staging.staged)),
        }),
      ),
    onMutate: () => staging.setSent(true),
    onSuccess({ applied, warnings }) {
      staging.reset();
      loaded.reload();
      toast(
        warnings ? "warn" : "ok",
        `Committed ${plural(applied, "change")}.`,
        warnings?.join(" "),
      );
    },
    onError(cause) {
      const error = errorBodyOf(cause);
      // A reload cuts the request off, and the next page must hear that the outcome is unknown.
      staging.setSent(error.code === "commit_unknown");
      const rowId = [...staging.staged.keys()][error.details?.change ?? -1];
      // What a server without transactions has stored must not be sent a second time.
      if (error.details?.applied) {
        const rest = new Map([...staging.staged].slice(error.details.applied));
        staging.reset(rest);
        loaded.reload();
      }
      staging.fail({ error, rowId });
      const row = sheet.rows.findIndex(({ id }) => id === rowId);
      const column = sheet.layout.columns.findIndex(({ name }) =>
        error.details?.columns?.includes(name),
      );
      if (row >= 0) sheet.select(at({ row, column: Math.max(column, 0) }));
    },
    onSettled: onClose,
  });

  const ready = confirmed && preview.isSuccess && !commit.isPending;
  return (
    <Dialog
      wide
      title={`Commit to ${place.table} on ${place.database}`}
      description={`${describeStaged(staging.staged)}, ${partial ? "one after another." : "in one transaction. If any fails, nothing is stored."}`}
      busy={commit.isPending}
      onClose={onClose}
      onSubmit={() => ready && commit.mutate()}
      actions={
        <Button type="submit" variant={variant} disabled={!ready} busy={commit.isPending}>
          Commit
        </Button>
      }
    >
      {preview.isPending && <Loading>Preparing the statements…</Loading>}
      {preview.error && <ErrorNotice error={errorBodyOf(preview.error)} />}
      {preview.data && preview.data.effects.length > 0 && (
        <Effects effects={preview.data.effects} />
      )}
      {partial && (
        <Notice tone="warn" title="There are no transactions here">
          If a change fails, those before it stay stored. The studio then says which, and keeps the
          rest staged.
        </Notice>
      )}
      {preview.data?.warnings && (
        <Notice tone="warn" title="The database may store something else">
          <ul>
            {[...new Set(preview.data.warnings)].map((warning) => (
              <li key={warning}>{warning}</li>
            ))}
          </ul>
        </Notice>
      )}
      {preview.data && (
        <ScrollArea
          label={language === "sql" ? "SQL" : "Statements"}
          className="min-h-16 flex-initial rounded-lg"
        >
          <SqlBlock sql={preview.data.statements.join("\n\n")} />
        </ScrollArea>
      )}
      {field}
    </Dialog>
  );
}
