import { ChevronRight, CircleAlert, CircleCheck, CircleMinus, TriangleAlert } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { CheckResult } from "@/contracts/health";
import { plural } from "@/lib/format";
import { QueryText } from "../monitoring/query-text";
import { useDatabase } from "../shell/studio-context";
import { DraftIndex } from "../statements/draft-index";
import { StatementLink } from "../statements/statement-link";
import { Badge } from "../ui/badge";
import { Button } from "../ui/button";
import { CopyBlock } from "../ui/copy-block";

const STATUS_LOOKS = {
  fail: { label: "Failing", tone: "danger", icon: CircleAlert },
  warn: { label: "Warning", tone: "warn", icon: TriangleAlert },
  ok: { label: "OK", tone: "ok", icon: CircleCheck },
  skipped: { label: "Skipped", tone: "neutral", icon: CircleMinus },
} as const;

const SHOWN_AT_FIRST = 5;
const ROW = "flex min-h-10 items-center gap-3 px-4 py-1.5";

function Findings({
  check: { findings, omitted, status, group },
}: {
  check: CheckResult;
}): ReactNode {
  const isSql = useDatabase().capabilities.language === "sql";
  const [showsAll, setShowsAll] = useState(false);
  const shown = showsAll ? findings : findings.slice(0, SHOWN_AT_FIRST);
  return (
    <ul className="flex flex-col gap-3 px-4 pt-1 pb-4 md:pl-28">
      {shown.map(({ object, message, query, fix, statement, index: suggested }, index) => (
        <li key={`${object} ${message} ${suggested}`} className="flex min-w-0 flex-col gap-1.5">
          {status !== "skipped" && (
            <p className="wrap-anywhere">
              <span className="mr-1.5 font-medium font-mono text-xs">{object}</span>{" "}
              <span className="text-muted">{message}</span>
            </p>
          )}
          {query !== undefined && <QueryText query={query} />}
          {fix !== shown[index + 1]?.fix && (
            <CopyBlock text={fix} isSql={isSql && group !== "migrations"} />
          )}
          {statement && <StatementLink id={statement} />}
          {statement && suggested && <DraftIndex statement={statement} index={suggested} />}
        </li>
      ))}
      {shown.length < findings.length && (
        <li>
          <Button size="small" onClick={() => setShowsAll(true)}>
            Show {findings.length - shown.length} more
          </Button>
        </li>
      )}
      {showsAll && omitted > 0 && (
        <li className="text-faint">
          {plural(omitted, "more finding is", "more findings are")} not listed.
        </li>
      )}
    </ul>
  );
}

export function CheckRow({ check }: { check: CheckResult }): ReactNode {
  const { title, status, summary, findings, omitted } = check;
  const { label, tone, icon } = STATUS_LOOKS[status];
  const isFault = status === "warn" || status === "fail";
  const heading = (
    <>
      <span className="flex w-21 shrink-0">
        <Badge tone={tone} icon={icon}>
          {label}
        </Badge>
      </span>
      <span className="flex min-w-0 flex-1 gap-x-3 max-md:flex-col md:items-baseline">
        <span className="w-56 shrink-0 font-medium">{title}</span>
        <span className="wrap-anywhere text-muted">
          {isFault ? `${plural(findings.length + omitted, "finding")}. ${summary}` : summary}
        </span>
      </span>
    </>
  );
  if (findings.length === 0) return <li className={ROW}>{heading}</li>;
  return (
    <li>
      <details open={isFault} className="group">
        <summary className={`${ROW} list-none hover:bg-canvas`}>
          {heading}
          <ChevronRight className="text-faint group-open:rotate-90" />
        </summary>
        <Findings check={check} />
      </details>
    </li>
  );
}
