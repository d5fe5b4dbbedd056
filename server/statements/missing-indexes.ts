import type { Database } from "../../contracts/engine";
import type { Finding, HealthCheck, Outcome } from "../../contracts/health";
import type { IndexAdvice, StatementAdvisor } from "../../contracts/statements";
import { formatDuration, plural } from "../../lib/format";
import { describeGain, sqlOfSuggestion } from "../../lib/index-advice";
import { activityOf } from "../databases/shared/activity";
import { MIN_CALLS } from "../databases/sql/slow-statements";

type Suggestion = IndexAdvice["suggestions"][number];

const MAX_STATEMENTS = 50;
/** Of which many may be the studio's own. */
const MAX_LOOKED_UP = 500;

function startsWith(longer: Suggestion, { schema, table, keys }: Suggestion): boolean {
  return (
    longer.schema === schema &&
    longer.table === table &&
    JSON.stringify(longer.keys.slice(0, keys.length)) === JSON.stringify(keys)
  );
}

/** Each index once, and none that a longer one starts with. */
function distinct(suggestions: Suggestion[]): Suggestion[] {
  const longestFirst = suggestions.toSorted((a, b) => b.keys.length - a.keys.length);
  return suggestions.filter((one) => longestFirst.find((other) => startsWith(other, one)) === one);
}

async function run(
  database: Database,
  advise: NonNullable<StatementAdvisor["adviseIndexes"]>,
): Promise<Outcome> {
  const activity = activityOf(database);
  const reading = await activity.readStatements();
  if (!("totals" in reading)) return { summary: reading.why, findings: [], unseen: reading };
  const repeated = reading.totals
    .filter(({ calls }) => calls >= MIN_CALLS)
    .sort((a, b) => b.totalMs - a.totalMs)
    .slice(0, MAX_LOOKED_UP);
  const texts = await activity.readStatementTexts(repeated.map(({ id }) => id));
  const heaviest = repeated.filter(({ id }) => texts.has(id)).slice(0, MAX_STATEMENTS);
  const { suggestions, unseen } = await advise(heaviest.map(({ id }) => id));

  function findingOf(suggestion: Suggestion): Finding {
    const { schema, table, name, statement } = suggestion;
    const served = new Set(
      suggestions.filter((one) => startsWith(suggestion, one)).map((one) => one.statement),
    );
    const totals = heaviest.filter(({ id }) => served.has(id));
    const spentMs = totals.reduce((sum, { totalMs }) => sum + totalMs, 0);
    return {
      severity: "warn",
      object: `${schema}.${table}`,
      message: `${describeGain(suggestion)} It would serve ${plural(totals.length, "statement")} that took ${formatDuration(spentMs)} in all.`,
      query: texts.get(statement),
      statement,
      index: name,
      fix: sqlOfSuggestion(suggestion),
    };
  }
  return {
    summary: "No new index would halve the cost of any of the heaviest statements.",
    findings: distinct(suggestions).map(findingOf),
    unseen: reading.limited ?? unseen,
  };
}

/** None for an engine that cannot try an index. */
export function missingIndexChecks(database: Database): HealthCheck[] {
  const advise = database.statements?.adviseIndexes;
  if (!advise) return [];
  const info = { id: "missing-indexes", title: "Missing indexes", group: "performance" } as const;
  return [{ ...info, slow: true, run: () => run(database, advise) }];
}
