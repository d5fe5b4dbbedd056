import clsx from "clsx";
import { X } from "lucide-react";
import { Dialog as Primitive } from "radix-ui";
import { type ReactNode, useState } from "react";
import { Button, IconButton } from "./button";

export const OVERLAY = "fixed inset-0 z-50 bg-black/40";
export const MODAL =
  "fixed left-1/2 z-50 flex w-[calc(100vw-2rem)] -translate-x-1/2 flex-col rounded-xl bg-raised shadow-float outline-none";

interface DialogProps {
  title: string;
  description: ReactNode;
  wide?: boolean | "extra";
  /** For when there is nothing left to cancel. */
  closeLabel?: string;
  /** A write is under way, so the dialog stays until its outcome is known. */
  busy?: boolean;
  /** The buttons after Cancel. One with type="submit" answers Enter. */
  actions: ReactNode;
  onSubmit?: () => void;
  onClose: () => void;
  children?: ReactNode;
}

function widthOf(wide: DialogProps["wide"]): string {
  if (wide === "extra") return "max-w-4xl";
  return wide ? "max-w-2xl" : "max-w-md";
}

/** Open for as long as it is rendered. */
export function Dialog({
  title,
  description,
  wide,
  closeLabel = "Cancel",
  busy,
  actions,
  onSubmit,
  onClose,
  children,
}: DialogProps): ReactNode {
  const [opener] = useState(() => document.activeElement as HTMLElement | null);
  return (
    <Primitive.Root open onOpenChange={() => busy || onClose()}>
      <Primitive.Portal>
        <Primitive.Overlay className={OVERLAY} />
        <Primitive.Content
          className={clsx(MODAL, "top-[9vh] max-h-[82vh]", widthOf(wide))}
          onCloseAutoFocus={() => opener?.focus()}
        >
          <form
            className="flex min-h-0 flex-col"
            onSubmit={(event) => {
              event.preventDefault();
              // A dialog may be opened from within another.
              event.stopPropagation();
              onSubmit?.();
            }}
          >
            <div className="px-5 pt-4 pr-12 pb-3">
              <Primitive.Title className="wrap-anywhere font-semibold text-[15px]">
                {title}
              </Primitive.Title>
              <Primitive.Description className="mt-0.5 text-muted">
                {description}
              </Primitive.Description>
            </div>
            {children && (
              <div className="flex min-h-0 flex-col gap-3 overflow-y-auto px-5 pt-1 pb-5">
                {children}
              </div>
            )}
            <div className="flex justify-end gap-2 border-t px-5 py-3">
              <Button disabled={busy} onClick={onClose}>
                {closeLabel}
              </Button>
              {actions}
            </div>
          </form>
          <IconButton
            label="Close"
            icon={X}
            disabled={busy}
            onClick={onClose}
            className="absolute top-3 right-3"
          />
        </Primitive.Content>
      </Primitive.Portal>
    </Primitive.Root>
  );
}
