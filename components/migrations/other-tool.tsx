import { FolderLock, Network, Table2 } from "lucide-react";
import type { ReactNode } from "react";
import type { ErrorBody } from "@/contracts/errors";
import { databasePath } from "@/lib/paths";
import { useDatabase } from "../shell/studio-context";
import { ButtonLink } from "../ui/button";
import { EmptyState } from "../ui/states";

/** Shown instead of the history when another migration tool manages the database. */
export function OtherTool({ refusal: { message, why, fix } }: { refusal: ErrorBody }): ReactNode {
  const { name } = useDatabase();
  const links = (
    <>
      <ButtonLink href={databasePath(name, "tables")} icon={Table2}>
        Browse the data
      </ButtonLink>
      <ButtonLink href={databasePath(name, "schema")} icon={Network}>
        See the schema
      </ButtonLink>
    </>
  );
  return (
    <div role="status" className="flex flex-1 overflow-auto">
      <EmptyState icon={FolderLock} tone="accent" title={message} action={links}>
        <p>{why}</p>
        <p className="mt-1.5 text-ink">{fix}</p>
      </EmptyState>
    </div>
  );
}
