import type { ReactNode } from "react";
import { WriteDialog, type WriteDialogProps } from "../shell/write-dialog";
import { useRefresh } from "./use-migrations";

/** The history is read again afterwards, whether the write succeeded or not. */
export function MigrationWriteDialog<T>(props: WriteDialogProps<T>): ReactNode {
  return <WriteDialog {...props} onSettled={useRefresh()} />;
}
