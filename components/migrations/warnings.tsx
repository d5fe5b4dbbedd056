import type { ReactNode } from "react";
import type { Plan } from "@/contracts/migrations";
import { Notice } from "../ui/states";

/** What the studio found in the files or the database, and did not act on. */
export function Warnings({ warnings = [] }: Pick<Plan, "warnings">): ReactNode {
  return warnings.map(({ message, why, fix }) => (
    <Notice key={message} tone="warn" title={message}>
      <p>{why}</p>
      <p>{fix}</p>
    </Notice>
  ));
}
