import type { ReactNode } from "react";
import { databasePath } from "@/lib/paths";
import { useDatabase } from "../shell/studio-context";
import { Link } from "../ui/link";

export function StatementLink({ id }: { id: string }): ReactNode {
  return (
    <Link
      href={databasePath(useDatabase().name, `statements/${encodeURIComponent(id)}`)}
      className="inline-flex min-h-6 items-center self-start whitespace-nowrap text-accent hover:underline"
    >
      Trend and plan
    </Link>
  );
}
