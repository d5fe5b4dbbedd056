import clsx from "clsx";
import type { ReactNode } from "react";
import { useDatabase } from "../shell/studio-context";
import { CODE_BLOCK, SqlBlock } from "../ui/sql-block";

const MAX_SHOWN = 50_000;

/** Statements in the database's own language. Only SQL gets syntax colours. */
export function StatementBlock({
  text,
  className,
}: {
  text: string;
  className?: string;
}): ReactNode {
  const { language } = useDatabase().capabilities;
  if (language === "sql")
    return <SqlBlock sql={text || "-- No statements."} className={className} />;
  const shown =
    text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}\n// The rest is in the file.` : text;
  return <pre className={clsx(CODE_BLOCK, className)}>{shown || "// No commands."}</pre>;
}
