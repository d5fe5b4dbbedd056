import type { ReactNode } from "react";

/** `share` is from 0 to 1, or null when it is not known. */
export function ProgressBar({ label, share }: { label: string; share: number | null }): ReactNode {
  const percent = share === null ? undefined : Math.round(100 * share);
  return (
    <div
      role="progressbar"
      aria-label={label}
      aria-valuenow={percent}
      className="h-1 shrink-0 overflow-hidden rounded-full bg-subtle"
    >
      <div
        className={`h-full bg-accent-solid transition-[width] ${percent === undefined ? "animate-pulse" : ""}`}
        style={{ width: `${Math.max(3, percent ?? 100)}%` }}
      />
    </div>
  );
}
