import type { Unavailable } from "../../../../contracts/activity";
import type {
  IndexAdvice,
  StatementAdvisor,
  StatementPlan,
} from "../../../../contracts/statements";
import { plural } from "../../../../lib/format";
import { isStudioError } from "../../../base/errors";
import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import { readPlan } from "../console/plan";
import type { PostgresConnections } from "../pools";
import { quoteTable } from "../sql";
import { type Candidate, candidatesFor } from "./candidates";
import { type CostWith, chooseIndexes } from "./choose-indexes";
import { genericPlan, NoPlan, NotAQuery } from "./generic-plan";
import { costsByHypopg } from "./hypopg";
import { type Recorded, readRecorded } from "./recorded";
import { withScratchCosts } from "./scratch-costs";

const TIMEOUT_MS = 5000;
/** Planning steps back from a lock rather than join a pile-up. */
const LOCK_TIMEOUT_MS = 1000;

const GENERIC =
  "The generic plan, which the server makes without knowing the values. With real values it may choose another.";
const INSTALL_HYPOPG =
  "-- Then indexes can be tried on the server itself.\nCREATE EXTENSION hypopg;";

interface Case {
  statement: Recorded;
  /** Those that its plan reads, quoted. */
  tables: string[];
  candidates: Candidate[];
}

interface Survey {
  cases: Case[];
  /** The ids of those that could not be judged. */
  unplanned: string[];
}

async function survey(session: Session, statements: Recorded[]): Promise<Survey> {
  const found: Survey = { cases: [], unplanned: [] };
  for (const statement of statements) {
    try {
      const plan = await genericPlan(session, statement);
      const candidates = await candidatesFor(session, plan);
      const tables = plan.nodes
        .filter((node) => node["Relation Name"])
        .map((node) =>
          quoteTable({ schema: String(node.Schema), table: String(node["Relation Name"]) }),
        );
      if (candidates.length > 0) found.cases.push({ statement, tables, candidates });
    } catch (error) {
      if (!(error instanceof NoPlan)) throw error;
      if (!(error instanceof NotAQuery)) found.unplanned.push(statement.id);
    }
  }
  return found;
}

function unplannedNote(ids: string[]): Unavailable | null {
  if (ids.length === 0) return null;
  const why = `${plural(ids.length, "statement")} could not be planned: ${ids.slice(0, 5).join(", ")}.`;
  return { why, fix: "" };
}

async function tryAll(
  { cases, unplanned }: Survey,
  costWith: CostWith,
  triedWith: IndexAdvice["triedWith"],
): Promise<IndexAdvice> {
  const suggestions: IndexAdvice["suggestions"] = [];
  const untried = [...unplanned];
  for (const { statement, candidates } of cases) {
    const chosen = await chooseIndexes(statement, candidates, costWith);
    if (!chosen) untried.push(statement.id);
    suggestions.push(...(chosen ?? []).map((one) => ({ ...one, statement: statement.id })));
  }
  return { suggestions, triedWith, unseen: unplannedNote(untried) };
}

function withoutScratch(error: unknown): IndexAdvice {
  const codes = ["scratch_failed", "embedded_failed", "unsupported"];
  if (!isStudioError(error) || !codes.includes(error.body.code)) throw error;
  const why = `No index could be tried, since hypopg is not installed and the scratch server failed: ${error.message}`;
  return { suggestions: [], triedWith: null, unseen: { why, fix: INSTALL_HYPOPG } };
}

export function createAdvisor({ main }: PostgresConnections): StatementAdvisor {
  function withRecorded<T>(
    ids: string[],
    work: (session: Session, statements: Recorded[]) => Promise<T>,
  ): Promise<T> {
    return readTransaction(main, { timeoutMs: TIMEOUT_MS }, async (session) => {
      await session.run(`SET LOCAL lock_timeout = ${LOCK_TIMEOUT_MS}`);
      return work(session, await readRecorded(session, ids, main.endpoint.schema));
    });
  }

  return {
    plan: (id, bigTableRows) =>
      withRecorded([id], async (session, [statement]): Promise<StatementPlan> => {
        if (!statement) return { plan: null, note: "The server no longer has its text." };
        try {
          const { json } = await genericPlan(session, statement);
          return { plan: await readPlan(session, json, bigTableRows), note: GENERIC };
        } catch (error) {
          if (error instanceof NoPlan) return { plan: null, note: error.message };
          throw error;
        }
      }),

    async adviseIndexes(ids) {
      const found = await withRecorded(ids, async (session, statements) => {
        const surveyed = await survey(session, statements);
        if (surveyed.cases.length === 0)
          return { suggestions: [], triedWith: null, unseen: unplannedNote(surveyed.unplanned) };
        const costWith = await costsByHypopg(session);
        return costWith ? tryAll(surveyed, costWith, "hypopg") : surveyed;
      });
      if ("suggestions" in found) return found;
      const needed = {
        tables: found.cases.flatMap(({ tables }) => tables),
        candidates: found.cases.flatMap(({ candidates }) => candidates),
      };
      return withScratchCosts({ main, direct: main }, needed, (costWith) =>
        tryAll(found, costWith, "scratch"),
      ).catch(withoutScratch);
    },
  };
}
