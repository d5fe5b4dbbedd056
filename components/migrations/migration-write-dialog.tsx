import type { ReactNode } from "react";
import { WriteDialog, type WriteDialogProps } from "../shell/write-dialog";
import { useRefresh } from "./use-migrations";

/** Whatever its outcome, the history is read again. */
export function MigrationWriteDialog<T>(props: WriteDialogProps<T>): ReactNode {
  return <WriteDialog {...props} onSettled={useRefresh()} />;
}
