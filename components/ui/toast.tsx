import { X } from "lucide-react";
import type { ReactNode } from "react";
import { errorBodyOf } from "../client/api";
import { createStore, useStore } from "../client/store";
import type { Tone } from "./badge";
import { IconButton } from "./button";
import { Notice } from "./states";

interface Toast {
  tone: Tone;
  title: string;
  detail?: string | undefined;
}

const shown = createStore<Toast | null>(null);

/**
 * Shows one toast at a time. We do not use sonner, because it injects a style element that the
 * Content-Security-Policy refuses.
 */
export function toast(tone: Tone, title: string, detail?: string): void {
  const message = { tone, title, detail };
  shown.update(() => message);
  setTimeout(
    () => shown.update((current) => (current === message ? null : current)),
    detail ? 10_000 : 3500,
  );
}

export function toastError(error: unknown): void {
  const { message, why, fix } = errorBodyOf(error);
  toast("danger", message, `${why} ${fix}`);
}

export function Toaster(): ReactNode {
  const message = useStore(shown, (state) => state);
  return (
    <section
      aria-label="Notifications"
      aria-live="polite"
      className="fixed right-4 bottom-24 z-60 max-w-sm"
    >
      {message && (
        <Notice
          tone={message.tone}
          title={message.title}
          className="shadow-float"
          action={
            <IconButton
              label="Dismiss"
              icon={X}
              size="small"
              className="-my-0.5 -mr-1"
              onClick={() => shown.update(() => null)}
            />
          }
        >
          {message.detail}
        </Notice>
      )}
    </section>
  );
}
