import { Server } from "lucide-react";
import type { ReactNode } from "react";
import type { ServedBy } from "@/contracts/read-replicas";
import { describeServedBy } from "@/lib/served-by";

/** Says where a read ran. Nothing is shown for a database without read replicas. */
export function ServedByNote({
  servedBy,
  className = "",
  action,
}: {
  servedBy: ServedBy | undefined;
  className?: string;
  action?: ReactNode;
}): ReactNode {
  if (!servedBy) return null;
  return (
    <div className={`flex min-w-0 items-center gap-1.5 text-muted text-xs ${className}`}>
      <Server aria-hidden className="shrink-0" />
      <p className="wrap-anywhere">{describeServedBy(servedBy)}</p>
      {action}
    </div>
  );
}
