import { plural } from "../../../../lib/format";
import { StudioError } from "../../../base/errors";
import type { Run } from "../../sql/console/console";
import { NoticeLog } from "../../sql/console/notices";
import { type Room, roomFor } from "../../sql/console/row-collector";
import type { StepResult, StepRunner } from "../../sql/console/run";
import { asTrial } from "../../sql/console/savepoints";
import { type ServerWarning, warningError } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { selectLimitSetting } from "../connection/settings";
import { verbOf } from "../syntax/effects";
import { insertsRows, QUERIES, ROW_CHANGES } from "../syntax/kinds";
import { onlyTableIn } from "../syntax/one-table";
import { type Fetched, fetchRows } from "./fetch-rows";
import type { Step } from "./judge";
import { readPlan } from "./plan/read-plan";
import { settingsOf } from "./read-script";
import { describeFields, originOf } from "./result-columns";
import { offsetOfSyntaxError } from "./syntax-check";
import { TabSettings } from "./tab-settings";
import {
  altersValue,
  irreversibleWarnings,
  uncountedWarnings,
  unseenCascades,
  warningsOf,
} from "./warnings";

const OBJECTS =
  /^(TABLE|VIEW|INDEX|DATABASE|SCHEMA|PROCEDURE|FUNCTION|TRIGGER|EVENT|USER|ROLE|SEQUENCE)$/;
/** Looking up a table's keys and triggers takes several queries, which a long script cannot afford. */
const MAX_COUNT_CHECKS = 5;

const HIDES_A_WRITE = {
  why: "The statement looks like a read, so it ran in a read-only transaction, but a view or function in it writes.",
  fix: "If you may write, put BEGIN before it.",
};

const PLANS_A_WRITE = {
  why: "The server plans a write only for a session that may write.",
  fix: "Explain a SELECT with the same WHERE clause.",
};

function commandOf({ node }: Step): string {
  const [first = ""] = node.words;
  if (first === "WITH") return verbOf(node.tokens());
  if (first === "(") return "SELECT";
  const object =
    ["CREATE", "ALTER", "DROP", "RENAME"].includes(first) &&
    node.words.find((word) => OBJECTS.test(word));
  return object ? `${first} ${object}` : first;
}

function affectedBy(step: Step, { completion, fields, seen }: Fetched): number | null {
  if (!ROW_CHANGES.includes(commandOf(step)) && !insertsRows(step.node)) return null;
  // With MariaDB's RETURNING, there is a row for each that was changed.
  return fields.length > 0 ? seen : (completion?.affected ?? null);
}

/** Strict mode lets a few such warnings through. With IGNORE, the user has asked for that. */
function assertUnaltered({ node }: Step, said: ServerWarning[]): void {
  const altered = said.find((one) => one.level !== "Note" && altersValue(one));
  if (altered && !node.words.includes("IGNORE")) throw warningError(altered);
}

const millisecondsSince = (start: number): number =>
  Math.round((performance.now() - start) * 10) / 10;

/** Runs the steps of one run, and gives each result with whatever else the user should know of it. */
export class Runner implements StepRunner<Step> {
  readonly notices: NoticeLog;
  private hear: (warning: ServerWarning) => void = () => undefined;
  private readonly room: Room;
  private readonly tab: TabSettings;
  /** The updates and deletes that found rows. They are looked into last, so as not to spoil ROW_COUNT(). */
  private readonly changes: Step[] = [];
  private hasWritten = false;
  private lastSaid = "";

  /** `isAutocommit` says that no transaction of the console's stands around the steps. */
  constructor(
    private readonly session: Session,
    private readonly context: Run,
    private readonly isAutocommit: boolean,
  ) {
    this.room = roomFor(context.budget);
    this.tab = new TabSettings(session, settingsOf(context.request));
    this.notices = new NoticeLog((hear) => {
      this.hear = ({ level, errno, message }) =>
        hear({ severity: level.toUpperCase(), message: `${message} (${errno})` });
      return () => undefined;
    });
  }

  get settings(): TabSettings["kept"] {
    return this.tab.kept;
  }

  /** mysql2 does not pass on how many warnings a result set has, so they are asked for. */
  private async readWarnings(
    { node }: Step,
    { completion, fields }: Fetched,
  ): Promise<ServerWarning[]> {
    const wouldSpoil = node.words[0] === "SHOW" || node.words.includes("SQL_CALC_FOUND_ROWS");
    if (!completion || wouldSpoil || (fields.length === 0 && completion.warningCount === 0))
      return [];
    const said = await this.session.readWarnings();
    // MariaDB keeps the old ones after a statement that uses no table.
    const isStale = fields.length > 0 && JSON.stringify(said) === this.lastSaid;
    this.lastSaid = JSON.stringify(said);
    return isStale ? [] : said;
  }

  private async execute(step: Step, isLast: boolean): Promise<StepResult> {
    const { session, tab } = this;
    const { from, to, node, effect } = step;
    const { size } = tab.kept;
    // With this the server stops by itself. A plan would show it, so only a query gets it.
    const isLimited = session.isReadOnly && QUERIES.includes(node.words[0] ?? "");
    if (isLimited) await session.run(`SET ${selectLimitSetting(this.room.maxRows + 1)}`);
    const startedAt = performance.now();
    const fetched = await fetchRows(session, step.text(session), this.room, effect.kind === "read");
    const durationMs = millisecondsSince(startedAt);
    const said = await this.readWarnings(step, fetched);
    if (isLimited && !isLast) await session.run(`SET ${selectLimitSetting(undefined)}`);
    for (const warning of said) this.hear(warning);
    const affected = affectedBy(step, fetched);
    if (affected !== null && !this.isAutocommit) assertUnaltered(step, said);

    const warnings = [...warningsOf(step, isLast, fetched, said), ...(await tab.follow(node))];
    if (affected && !insertsRows(node)) this.changes.push(step);
    return {
      from,
      to,
      command: commandOf(step),
      columns: describeFields(fetched.fields),
      origin:
        fetched.fields.length > 0
          ? originOf(fetched.fields, onlyTableIn(step.text(session), session.facts))
          : undefined,
      rows: fetched.rows,
      affected,
      truncated: fetched.truncated,
      warnings,
      ...(fetched.fields.length > 0 && size > 0 && { settings: [...tab.kept] }),
      durationMs,
      undone: false,
    };
  }

  private async plan(step: Step, explain: "plan" | "analyze"): Promise<StepResult> {
    const { session, context } = this;
    const startedAt = performance.now();
    const { plan, warnings } = await readPlan(
      session,
      step.text(session),
      explain,
      context.budget.bigTableRows,
    );
    const { from, to } = step;
    const durationMs = millisecondsSince(startedAt);
    return {
      from,
      to,
      command: "EXPLAIN",
      columns: [],
      rows: [],
      affected: null,
      truncated: null,
      warnings,
      durationMs,
      undone: false,
      plan,
    };
  }

  private async runStep(step: Step, isLast: boolean): Promise<StepResult> {
    const { session, tab } = this;
    const { explain } = this.context.request;
    if (step.position === 0) await tab.apply();
    tab.assertSameReading(step);
    const isPlanned = explain && !["SET", "USE"].includes(step.node.words[0] ?? "");
    const work = (): Promise<StepResult> =>
      isPlanned ? this.plan(step, explain) : this.execute(step, isLast);
    const result =
      step.effect.kind === "trial"
        ? { ...(await asTrial(session, work)), affected: null, undone: true }
        : await work();
    this.hasWritten ||= step.effect.kind !== "read";
    if (isLast && this.hasWritten && !this.isAutocommit) {
      for (const change of this.changes.slice(0, MAX_COUNT_CHECKS))
        result.warnings.push(...(await uncountedWarnings(session, change)));
      result.warnings.push(
        ...unseenCascades(this.changes.slice(MAX_COUNT_CHECKS).map(({ node }) => node)),
      );
      result.warnings.push(...(await irreversibleWarnings(session)));
    }
    return result;
  }

  run(step: Step, isLast: boolean, stop: AbortSignal): Promise<StepResult> {
    return this.session.under(stop, () => this.runStep(step, isLast));
  }

  explain(error: StudioError, step: Step): { error: StudioError; at: number | undefined } {
    const isRefusedRead = error.body.code === "read_only" && step.effect.kind === "read";
    const body = {
      ...error.body,
      ...(isRefusedRead && (this.context.request.explain ? PLANS_A_WRITE : HIDES_A_WRITE)),
    };
    if (this.isAutocommit)
      body.fix += ` ${whatStays(step, body.code === "connection_lost" || body.code === "cancelled")}`;
    const offset = step.placeholders.length > 0 ? undefined : offsetOfSyntaxError(error, step.sql);
    return {
      error: new StudioError(body, error.cause),
      at: offset === undefined ? undefined : step.from + offset,
    };
  }
}

function whatStays({ position }: Step, isUnknown: boolean): string {
  const before =
    position > 0
      ? `the ${plural(position, "statement")} before it took effect, apart from any after an uncommitted BEGIN`
      : "anything that it had done by then stays";
  return `It ran outside a transaction, so ${before}.${isUnknown ? " Look at the database to see whether it finished." : ""}`;
}
