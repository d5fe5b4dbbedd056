import type { ReactNode } from "react";
import { writeSaferVersionAction } from "@/app/actions";
import type { Review } from "@/contracts/plan-review";
import type { SaferVersion } from "@/contracts/safer-version";
import { databaseApi } from "@/lib/paths";
import { describeProof } from "@/lib/safer-version";
import { errorBodyOf } from "../../client/api";
import { WriteDialog } from "../../shell/write-dialog";
import { ErrorNotice, Notice } from "../../ui/states";
import { FileDiff } from "./file-diff";
import { RehearsalProgress } from "./review-progress";
import { useRehearsal } from "./use-rehearsal";

function Proposal({ version: { files, proof, notes } }: { version: SaferVersion }): ReactNode {
  const [proved, ...limits] = describeProof(proof);
  return (
    <>
      <Notice tone={limits.length ? "neutral" : "ok"} title={proved}>
        {limits.join("\n")}
      </Notice>
      {files.map((change) => (
        <FileDiff key={change.path} change={change} />
      ))}
      <ul className="list-disc pl-4 text-muted">
        {notes.map((note) => (
          <li key={note}>{note}</li>
        ))}
      </ul>
    </>
  );
}

export function SaferVersionDialog({
  review: { database, rehearsal },
  migration,
  to,
  onWritten,
  onClose,
}: {
  review: Review;
  migration: string;
  to: string | null;
  /** With the migrations that now stand in its place. */
  onWritten(migrations: string[]): void;
  onClose(): void;
}): ReactNode {
  const body = { migration, to: to ?? undefined, data: rehearsal === "data" };
  const { query, progress } = useRehearsal<SaferVersion>(
    databaseApi(database, "migrations/safer-version"),
    { body },
  );
  const { data: version, error } = query;
  return (
    <WriteDialog
      filesOnly
      wide
      title="Use the safer version"
      description={`This rewrites ${migration} in your project. No database is changed.`}
      verb="Write and review again"
      ready={version !== undefined}
      write={() => writeSaferVersionAction({ database, id: version?.id ?? "" })}
      onDone={({ migrations }) => onWritten(migrations)}
      onClose={onClose}
    >
      {version && <Proposal version={version} />}
      {error && <ErrorNotice error={errorBodyOf(error)} />}
      {query.isPending && (
        <RehearsalProgress progress={progress}>Working out the safer version…</RehearsalProgress>
      )}
    </WriteDialog>
  );
}
