import clsx from "clsx";
import { Popover as Primitive } from "radix-ui";
import type { ReactNode } from "react";

export const FLOATING = "z-50 rounded-lg bg-raised shadow-float outline-none";

interface PopoverProps {
  label: string;
  trigger: ReactNode;
  open?: boolean;
  onOpenChange?: (open: boolean) => void;
  align?: "start" | "end";
  className?: string;
  children: ReactNode;
}

export function Popover({
  label,
  trigger,
  align = "start",
  className,
  children,
  ...state
}: PopoverProps): ReactNode {
  return (
    <Primitive.Root {...state}>
      <Primitive.Trigger asChild>{trigger}</Primitive.Trigger>
      <Primitive.Portal>
        <Primitive.Content
          aria-label={label}
          align={align}
          sideOffset={6}
          collisionPadding={8}
          className={clsx(FLOATING, className)}
        >
          {children}
        </Primitive.Content>
      </Primitive.Portal>
    </Primitive.Root>
  );
}
