import clsx from "clsx";
import type { ReactNode } from "react";
import { formatCount } from "@/lib/format";

export const CODE_BLOCK =
  "wrap-anywhere whitespace-pre-wrap rounded-lg border bg-canvas px-3 py-2 font-mono text-xs leading-5";

const MAX_SHOWN = 50_000;

const KEYWORDS =
  "add|alter|always|analyze|and|as|begin|between|by|cascade|check|column|commit|concurrently|constraint|create|default|delete|distinct|do|drop|end|enum|exists|explain|foreign|from|function|generated|grant|group|having|identity|if|index|insert|into|is|join|key|limit|materialized|not|null|on|or|order|primary|references|reindex|rename|schema|select|set|table|to|trigger|type|unique|update|using|vacuum|valid|validate|values|view|where|with";

/** For colour only. What runs is decided by the real parser, on the server. */
const TOKEN = new RegExp(`(--.*|/\\*[\\s\\S]*?\\*/)|('[^']*')|("[^"]*")|\\b(${KEYWORDS})\\b`, "gi");
const TOKEN_STYLES = ["text-faint", "text-ok", "", "text-accent"];

function highlight(sql: string): ReactNode[] {
  const parts: ReactNode[] = [];
  let end = 0;
  for (const match of sql.matchAll(TOKEN)) {
    const style = TOKEN_STYLES[match.slice(1).findIndex(Boolean)];
    parts.push(
      sql.slice(end, match.index),
      <span key={match.index} className={style}>
        {match[0]}
      </span>,
    );
    end = match.index + match[0].length;
  }
  return [...parts, sql.slice(end)];
}

export function SqlBlock({ sql, className }: { sql: string; className?: string }): ReactNode {
  return (
    <pre className={clsx(CODE_BLOCK, className)}>
      {highlight(sql.slice(0, MAX_SHOWN))}
      {sql.length > MAX_SHOWN && (
        <span className="font-sans text-faint">{`\n… and ${formatCount(sql.length - MAX_SHOWN)} more characters`}</span>
      )}
    </pre>
  );
}
