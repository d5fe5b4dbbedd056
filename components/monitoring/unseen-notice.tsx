import type { ReactNode } from "react";
import type { Unavailable } from "@/contracts/activity";
import { CopyBlock } from "../ui/copy-block";
import { Notice } from "../ui/states";

/** What the server will not show, why, and the grant that would change that. */
export function UnseenNotice({
  title,
  unseen: { why, fix },
  className,
}: {
  title: string;
  unseen: Unavailable;
  className?: string;
}): ReactNode {
  return (
    <Notice tone="neutral" title={title} className={className}>
      <div className="flex flex-col gap-2">
        <p>
          {why} {fix && "An administrator can change that with:"}
        </p>
        {fix && <CopyBlock text={fix} isSql={false} />}
      </div>
    </Notice>
  );
}
