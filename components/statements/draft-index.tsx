import { useMutation } from "@tanstack/react-query";
import { FilePlus } from "lucide-react";
import type { ReactNode } from "react";
import { draftSuggestedIndexAction } from "@/app/actions";
import { databasePath, queryString } from "@/lib/paths";
import { errorBodyOf, perform } from "../client/api";
import { useDatabase, useStudio } from "../shell/studio-context";
import { Button } from "../ui/button";
import { Link } from "../ui/link";
import { ErrorNotice, Notice } from "../ui/states";

/** Writes a suggested index as a migration. Nothing is shown to someone who may not. */
export function DraftIndex({ statement, index }: { statement: string; index: string }): ReactNode {
  const { name: database } = useDatabase();
  const { readOnly } = useStudio();
  const draft = useMutation({
    mutationFn: () => perform(draftSuggestedIndexAction({ database, id: statement, index })),
  });
  if (readOnly) return null;
  if (draft.data) {
    const { id, note } = draft.data;
    const review = id && (
      <Link
        href={databasePath(database, "migrations") + queryString({ node: id, panel: "node" })}
        className="whitespace-nowrap text-accent hover:underline"
      >
        Open the migration
      </Link>
    );
    return (
      <Notice
        tone={id ? "ok" : "warn"}
        title={id ? `Wrote ${id}.` : "Nothing was written."}
        action={review}
      >
        <p className="wrap-anywhere whitespace-pre-line">{note}</p>
      </Notice>
    );
  }
  return (
    <>
      <div>
        <Button size="small" icon={FilePlus} busy={draft.isPending} onClick={() => draft.mutate()}>
          Draft as a migration
        </Button>
      </div>
      {draft.error && (
        <ErrorNotice error={errorBodyOf(draft.error)} className="whitespace-pre-line" />
      )}
    </>
  );
}
