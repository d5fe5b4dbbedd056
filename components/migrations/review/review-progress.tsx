import { LoaderCircle } from "lucide-react";
import type { ReactNode } from "react";
import type { ReviewProgress } from "@/contracts/review";
import { describeProgress } from "@/lib/rehearsal";
import { ProgressBar } from "../../ui/progress-bar";

/** `children` is what it says until the first report arrives. */
export function RehearsalProgress({
  progress,
  action,
  children,
}: {
  progress: ReviewProgress | undefined;
  action?: ReactNode;
  children: ReactNode;
}): ReactNode {
  const share = progress?.total ? (progress.done ?? 0) / progress.total : null;
  return (
    <div className="flex flex-col gap-3 rounded-lg border bg-surface p-3">
      <div className="flex min-h-6 items-center gap-2">
        <LoaderCircle className="animate-spin text-accent" />
        <p role="status" className="min-w-0 flex-1 truncate">
          {progress ? describeProgress(progress) : children}
        </p>
        {action}
      </div>
      <ProgressBar label="Progress of the rehearsal" share={share} />
    </div>
  );
}
