import type { ReactNode } from "react";
import { remoteCopyWarning } from "@/lib/rehearsal";
import { Button } from "../../ui/button";
import { Dialog } from "../../ui/dialog";
import { Notice } from "../../ui/states";

/** Asks before rows leave their server. */
export function CopyRowsDialog({
  database,
  remoteScratch,
  onAgree,
  onClose,
}: {
  database: string;
  remoteScratch: string | null;
  onAgree(): void;
  onClose(): void;
}): ReactNode {
  const place = remoteScratch ? "" : " on the machine that runs the studio";
  return (
    <Dialog
      title={`Rehearse with the data of ${database}?`}
      description={`The rows that the plan can reach are copied to a scratch database${place}. The copy is destroyed afterwards, and ${database} is only read.`}
      actions={
        <Button type="submit" variant="primary">
          Copy and rehearse
        </Button>
      }
      onSubmit={onAgree}
      onClose={onClose}
    >
      {remoteScratch && (
        <Notice tone="warn" title={remoteCopyWarning(database, remoteScratch)}>
          SHADOW_DATABASE_URL points there.
        </Notice>
      )}
    </Dialog>
  );
}
