import { ArrowUpRight } from "lucide-react";
import type { ReactNode } from "react";
import type { Evidence, Hazard } from "@/contracts/review";
import { formatCount } from "@/lib/format";
import { blockingTime, HAZARD_KINDS } from "@/lib/hazards";
import { filteredTablePath } from "@/lib/table-view";
import { useDatabase } from "../../shell/studio-context";
import { TONE_FILL, TONE_TEXT } from "../../ui/badge";
import { Link } from "../../ui/link";
import { StatementBlock } from "../statement-block";
import { hazardLook } from "./looks";

const SAMPLES = "wrap-anywhere font-mono text-muted text-xs leading-5";

function RowsLink({
  database,
  evidence: { rows, count },
}: {
  database: string;
  evidence: Evidence;
}): ReactNode {
  const { row } = useDatabase().capabilities.nouns;
  if (!rows) return null;
  const listed = rows.filters.flatMap(({ op, value }) => (op === "in" ? [value?.length ?? 0] : []));
  const isPart = listed.length > 0 && listed.reduce((product, length) => product * length) < count;
  const all = count === 1 ? `this ${row}` : `these ${row}s`;
  return (
    <Link
      href={filteredTablePath(database, rows, rows.filters)}
      className="flex items-center gap-1 self-start font-medium text-accent hover:underline"
    >
      {isPart ? `Open the first of these ${row}s` : `Open ${all}`} <ArrowUpRight />
    </Link>
  );
}

export function HazardCard({ database, hazard }: { database: string; hazard: Hazard }): ReactNode {
  const { kind, message, evidence, queries = [], fix } = hazard;
  const { tone, icon: Icon } = hazardLook(hazard);
  return (
    <div data-hazard={kind} className={`flex gap-2 rounded-lg p-3 ${TONE_FILL[tone]}`}>
      <Icon className={`mt-[3px] ${TONE_TEXT[tone]}`} />
      <div className="flex min-w-0 flex-1 flex-col gap-2">
        <p className="wrap-anywhere">
          <strong className={`font-semibold ${TONE_TEXT[tone]}`}>
            {HAZARD_KINDS[kind].label}
            {hazard.severity === "low" && " (low risk)"}.
          </strong>{" "}
          {message} <span className="text-muted">{blockingTime(hazard)}</span>
        </p>
        {evidence && evidence.examples.length > 0 && (
          <ul aria-label="Examples" className={SAMPLES}>
            {[...new Set(evidence.examples)].map((example) => (
              <li key={example}>{example}</li>
            ))}
          </ul>
        )}
        {queries.length > 0 && (
          <ul aria-label="Recent queries" className={SAMPLES}>
            {queries.map(({ query, calls }) => (
              <li key={query}>
                {formatCount(calls)}× {query}
              </li>
            ))}
          </ul>
        )}
        {evidence && <RowsLink database={database} evidence={evidence} />}
        <div>
          <p className="mb-1 font-medium text-muted text-xs">
            {kind === "rewrite" || kind === "blocking-scan" ? "The safer way" : "What to do"}
          </p>
          <StatementBlock text={fix} className="bg-surface" />
        </div>
      </div>
    </div>
  );
}
