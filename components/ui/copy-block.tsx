import { Copy } from "lucide-react";
import type { ReactNode } from "react";
import { IconButton } from "./button";
import { CODE_BLOCK, SqlBlock } from "./sql-block";
import { toast, toastError } from "./toast";

export function copyText(text: string): void {
  // A page that is not on loopback or TLS has no clipboard.
  Promise.resolve()
    .then(() => navigator.clipboard.writeText(text))
    .then(() => toast("ok", "Copied."), toastError);
}

/** Code that someone will want to paste elsewhere. */
export function CopyBlock({ text, isSql = true }: { text: string; isSql?: boolean }): ReactNode {
  return (
    <div className="relative min-w-0">
      {isSql ? (
        <SqlBlock sql={text} className="pr-9 text-ink" />
      ) : (
        <pre className={`${CODE_BLOCK} pr-9 text-ink`}>{text}</pre>
      )}
      <IconButton
        label="Copy"
        icon={Copy}
        size="small"
        className="absolute top-1.5 right-1.5"
        onClick={() => copyText(text)}
      />
    </div>
  );
}
