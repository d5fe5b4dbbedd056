import { Undo2 } from "lucide-react";
import type { ReactNode } from "react";
import { useDatabase } from "../shell/studio-context";
import { ButtonLink } from "../ui/button";
import { reviewPath } from "./review/use-review";

/** A rollback always starts from its review. Without `to`, it undoes the last migration alone. */
export function RollbackLink({ to }: { to: string | null }): ReactNode {
  const { name } = useDatabase();
  return (
    <ButtonLink href={reviewPath(name, to, undefined, "down")} icon={Undo2}>
      {to === null ? "Roll back…" : "Roll back to here…"}
    </ButtonLink>
  );
}
