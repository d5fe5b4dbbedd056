import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { cancelTransferAction } from "@/app/actions";
import type { TransferState } from "@/contracts/transfer-jobs";
import { plural } from "@/lib/format";
import { errorBodyOf, fetchJson, perform } from "../client/api";
import { useNouns } from "../shell/studio-context";
import { Button } from "../ui/button";
import { ProgressBar } from "../ui/progress-bar";
import { toastError } from "../ui/toast";

const PHASES: Partial<Record<TransferState["phase"], string>> = {
  waiting: "Starting…",
  checking: "Reading the file…",
  copying: "Copying…",
  storing: "Storing…",
};

export const isUnderWay = (state: TransferState | undefined): state is TransferState =>
  state !== undefined && state.phase in PHASES;

/**
 * Follows an export or an import to its end. If the studio stops answering, that is its `error`.
 */
export function useTransfer(id: string | undefined): TransferState | undefined {
  const { data, error } = useQuery({
    queryKey: ["transfer", id],
    queryFn: ({ signal }) => fetchJson<TransferState>(`/api/v1/transfers/${id}`, signal),
    enabled: id !== undefined,
    retry: 2,
    refetchInterval: ({ state }) => (!state.error && isUnderWay(state.data) ? 250 : false),
    refetchIntervalInBackground: true,
  });
  if (id === undefined) return undefined;
  const state = data ?? { id, phase: "waiting", rows: 0, share: null, result: null, error: null };
  return error ? { ...state, phase: "failed", error: errorBodyOf(error) } : state;
}

export function TransferProgress({
  state: { id, phase, rows, share },
}: {
  state: TransferState;
}): ReactNode {
  const { row } = useNouns();
  return (
    <div className="flex flex-col gap-2 rounded-lg border p-3">
      <div className="flex items-center gap-2">
        <p role="status" className="font-medium">
          {PHASES[phase]}
        </p>
        <p className="flex-1 text-muted tabular-nums">{rows > 0 && plural(rows, row)}</p>
        <Button
          size="small"
          onClick={() => void perform(cancelTransferAction({ id })).catch(toastError)}
        >
          Stop
        </Button>
      </div>
      <ProgressBar label="Progress" share={share} />
    </div>
  );
}
