import { TriangleAlert } from "lucide-react";
import { useSearchParams } from "next/navigation";
import type { ReactNode } from "react";
import { addressWarnings } from "@/lib/table-view";
import type { Sheet } from "../use-sheet";

/** Says where the rows on screen are not what the table's name or the page's address promises. */
export function ViewWarnings({ sheet: { loaded, staging } }: { sheet: Sheet }): ReactNode {
  const fromServer = loaded.warnings?.map(({ message }) => message) ?? [];
  const messages = [
    ...addressWarnings([...useSearchParams().keys()]),
    ...fromServer,
    ...staging.warnings,
  ];
  if (messages.length === 0) return null;
  return (
    <section
      aria-label="Warnings"
      className="flex shrink-0 flex-col gap-1 border-b bg-warn-soft px-4 py-1.5 text-xs"
    >
      {messages.map((message) => (
        <p key={message} role="status" className="wrap-anywhere flex items-start gap-2">
          <TriangleAlert className="mt-px text-warn" />
          {message}
        </p>
      ))}
    </section>
  );
}
