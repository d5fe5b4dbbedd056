import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { removeDatabaseAction } from "@/app/actions";
import type { DatabaseInfo } from "@/contracts/studio";
import { errorBodyOf, perform } from "../client/api";
import { Button } from "../ui/button";
import { Dialog } from "../ui/dialog";
import { ErrorNotice } from "../ui/states";

export function RemoveDatabaseDialog({
  database: { name, address },
  onClose,
}: {
  database: DatabaseInfo;
  onClose(): void;
}): ReactNode {
  const removal = useMutation({
    mutationFn: () => perform(removeDatabaseAction({ database: name })),
    // A full page load, so that nothing read from the database stays in this tab.
    onSuccess: () => window.location.assign("/"),
  });
  const isBusy = removal.isPending || removal.isSuccess;
  return (
    <Dialog
      title={`Remove ${name} from the studio?`}
      description="The database and its data stay on the server."
      busy={isBusy}
      onClose={onClose}
      onSubmit={() => isBusy || removal.mutate()}
      actions={
        <Button type="submit" variant="primary" busy={isBusy}>
          Remove
        </Button>
      }
    >
      <p className="wrap-anywhere rounded-lg bg-subtle px-3 py-2 font-mono text-xs">{address}</p>
      <p className="text-muted">
        The studio closes its connections, stops its exports, and forgets its charts and alerts.
        Edits that you have not committed are not saved.
      </p>
      {removal.error && <ErrorNotice error={errorBodyOf(removal.error)} />}
    </Dialog>
  );
}
