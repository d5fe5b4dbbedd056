import type { ReactNode } from "react";
import { useDatabase } from "../../shell/studio-context";
import { Notice } from "../../ui/states";

export function HiddenSessions({ className }: { className?: string }): ReactNode {
  const { grantToSeeAll } = useDatabase().capabilities.monitoring;
  return (
    <Notice
      tone="neutral"
      title="What other roles' connections are doing is hidden."
      className={className}
    >
      {grantToSeeAll && `To see it, have an administrator run: ${grantToSeeAll}`}
    </Notice>
  );
}
