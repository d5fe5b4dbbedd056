import { useEffect, useRef } from "react";
import type { Span } from "@/contracts/console";
import { plural } from "@/lib/format";
import { useSpellings } from "../../shell/studio-context";
import { toast, toastError } from "../../ui/toast";

/** Gives the function that formats the editor's text. Undefined where the language is not SQL. */
export function useFormat(
  text: string,
  selection: Span,
  onChange: (text: string) => void,
): (() => void) | undefined {
  const grammar = useSpellings().sql?.grammar;
  // Whatever is typed while the formatter loads must not be lost.
  const latest = useRef({ text, selection });
  useEffect(() => {
    latest.current = { text, selection };
  });
  if (!grammar) return undefined;
  const format = async (): Promise<void> => {
    const { formatSql } = await import("./format-sql");
    const { text: sql, selection: span } = latest.current;
    const result = formatSql(sql, grammar, span.to > span.from ? span : undefined);
    if ("refusal" in result) return toast("warn", "The text was not formatted.", result.refusal);
    onChange(result.sql);
    if (result.skipped > 0)
      toast(
        "warn",
        `${plural(result.skipped, "statement")} could not be formatted.`,
        "What the formatter cannot read stays as it was.",
      );
  };
  return () => void format().catch(toastError);
}
