import type { ReactNode } from "react";
import { Notice } from "../../ui/states";

export function HiddenSessions({ className }: { className?: string }): ReactNode {
  return (
    <Notice
      tone="neutral"
      title="What other roles' connections are doing is hidden."
      className={className}
    >
      To see it, have an administrator run: GRANT pg_read_all_stats TO &lt;role&gt;;
    </Notice>
  );
}
