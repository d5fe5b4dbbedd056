import { type ReactNode, useState } from "react";
import { saveQueryAction } from "@/app/actions";
import type { SavedQuery } from "@/contracts/console-session";
import type { ErrorBody } from "@/contracts/errors";
import { useProtection } from "../shell/protection";
import { useDatabase } from "../shell/studio-context";
import { WriteDialog } from "../shell/write-dialog";
import { Button } from "../ui/button";
import { Dialog } from "../ui/dialog";
import { TextField } from "../ui/fields";
import { SqlBlock } from "../ui/sql-block";
import type { Draft } from "./drafts";
import type { RunRequest } from "./runs";
import { useReloadSavedQueries } from "./use-saved-queries";

interface ConsentProps {
  error: ErrorBody;
  request: RunRequest;
  /** The part of the script that was run. */
  statement: string;
  onAgree(request: RunRequest): void;
  onClose(): void;
}

/**
 * Asks for the confirmation that the server requires: for a protected database, a blocking lint, or
 * a write that cannot be undone.
 */
export function ConsentDialog({
  error,
  request,
  statement,
  onAgree,
  onClose,
}: ConsentProps): ReactNode {
  const { confirm, confirmed, field, variant } = useProtection();
  const { kinds = [], span } = error.details ?? {};
  const writes = !kinds.includes("lint");
  const ready = confirmed || !writes;
  return (
    <Dialog
      wide
      title={error.message}
      description={error.why}
      actions={
        <Button type="submit" variant={kinds.length ? "danger" : variant} disabled={!ready}>
          {kinds.length ? "Run anyway" : "Run"}
        </Button>
      }
      onSubmit={() =>
        ready &&
        onAgree({
          ...request,
          allow: [...(request.allow ?? []), ...kinds],
          ...(writes && { confirm }),
        })
      }
      onClose={onClose}
    >
      <SqlBlock sql={span && writes ? request.sql.slice(span.from, span.to) : statement} />
      {writes && field}
    </Dialog>
  );
}

export function SaveDialog({
  draft,
  onSaved,
  onClose,
}: {
  draft: Draft;
  onSaved(saved: SavedQuery): void;
  onClose(): void;
}): ReactNode {
  const database = useDatabase().name;
  const [name, setName] = useState(draft.saved?.name ?? "");
  const version = name.trim() === draft.saved?.name ? draft.saved.version : undefined;
  return (
    <WriteDialog
      filesOnly
      title="Save the query"
      description="Saved queries are offered for every database, to everyone who can see this one."
      verb="Save"
      ready={name.trim() !== ""}
      write={() => saveQueryAction({ name, sql: draft.sql, version, database })}
      onDone={({ query }) => query && onSaved(query)}
      onSettled={useReloadSavedQueries()}
      onClose={onClose}
    >
      <TextField label="Name" value={name} onChange={(event) => setName(event.target.value)} />
    </WriteDialog>
  );
}
