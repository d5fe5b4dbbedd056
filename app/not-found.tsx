import { Compass } from "lucide-react";
import type { ReactNode } from "react";
import { ButtonLink } from "@/components/ui/button";
import { EmptyState } from "@/components/ui/states";

export default function NotFound(): ReactNode {
  return (
    <EmptyState
      icon={Compass}
      title="There is nothing at this address"
      heading="h1"
      action={<ButtonLink href="/">Go to the overview</ButtonLink>}
    >
      The link may be mistyped, or name a database that this studio was not started with.
    </EmptyState>
  );
}
