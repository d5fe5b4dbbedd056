import type { TransactionStmt } from "libpg-query";
import type { ResultWarning, Settings } from "../../../../contracts/console";
import { isStudioError, StudioError } from "../../../base/errors";
import type { Session } from "../connection/session";
import { quoteName } from "../sql";
import type { Step } from "./script";
import { checkSearchPath } from "./search-path";
import type { SettingChange } from "./setting-changes";
import {
  assertKeepable,
  FIXED_SETTINGS,
  isOrdinarySetting,
  type SettingLimits,
  setStatements,
  whyNotKept,
} from "./setting-rules";
import { fixedSettingError } from "./supported";

interface Values {
  /** What the tab takes into its next transaction, if this one is not rolled back. */
  kept: Settings;
  /** With those that end with this transaction. */
  inForce: Settings;
}

interface SettingsState extends Values {
  savepoints: (Values & { name: string | undefined })[];
}

/**
 * The server lists neither the role nor an application's own settings, so those are asked for by
 * name.
 */
const CHANGED_SETTINGS = `
  SELECT pg_catalog.lower(name), pg_catalog.current_setting(name, true)
  FROM (SELECT name FROM pg_catalog.pg_settings WHERE source = 'session' UNION SELECT pg_catalog.unnest($1::text[])) names`;
const DOTTED_NAME = /(?:set_config\s*\(\s*'+|\bSET\s+(?:LOCAL\s+|SESSION\s+)?)(\w+(?:\.\w+)+)/gi;

/** The server's stand-in for console.idleTimeoutMs, in case the studio dies. */
const IDLE_LIMIT = "idle_in_transaction_session_timeout";

const IDLE_LIMIT_STAYS: ResultWarning = {
  kind: "not-kept",
  message: `${IDLE_LIMIT} has no effect here: console.idleTimeoutMs decides how long a transaction waits.`,
};

type AfterStep = () => Promise<ResultWarning[]>;

export async function applySettings(
  session: Session,
  settings: Settings,
  scope: "LOCAL" | "SESSION" = "LOCAL",
): Promise<void> {
  if (settings.size === 0) return;
  await session.run(setStatements(settings, scope)).catch((error: unknown) => {
    if (
      !isStudioError(error) ||
      !/^(invalid_value|query_failed|missing_privilege)$/.test(error.body.code)
    )
      throw error;
    const why = "The server refused one of the tab's settings, so nothing was run.";
    throw new StudioError(
      { ...error.body, why, fix: "Clear that setting, and run it again." },
      error.cause,
    );
  });
}

/** So that an export gives the rows that the console showed. It has no time limit. */
export async function applyForExport(
  session: Session,
  settings: Settings | undefined,
  readOnly: boolean,
): Promise<void> {
  const wanted = new Map([...(settings ?? [])].filter(([name]) => name !== "statement_timeout"));
  assertKeepable(wanted, { readOnly, timeoutMs: 0 });
  await applySettings(session, wanted);
}

/**
 * A copy with one setting changed. Undefined takes it out, and no name takes out all that RESET ALL
 * does.
 */
function withSetting(
  settings: Settings,
  name: string | undefined,
  value: string | undefined,
): Settings {
  if (name === undefined)
    return new Map([...settings].filter(([one]) => /^(role|session_authorization)$/.test(one)));
  const copy = new Map(settings);
  if (value === undefined) copy.delete(name);
  else copy.set(name, value);
  return copy;
}

const notKept = (name: string, why: string): ResultWarning => ({
  kind: "not-kept",
  message: `The tab does not keep this change of ${name}: it ends with the transaction. ${why}`,
});

async function show(session: Session, name: string): Promise<string> {
  return (await session.value(`SHOW ${quoteName(name)}`)) ?? "";
}

async function readChanged(session: Session, names: string[]): Promise<Settings> {
  const { rows } = await session.run(CHANGED_SETTINGS, [names]);
  return new Map(rows.map(([name, value]) => [name ?? "", value ?? ""]));
}

/**
 * Follows the settings of one transaction. A connection cannot hold them for a tab, since the next
 * run may get another one, from a pooler or on another replica. So they go back to the caller, who
 * sends them with each run.
 */
export class TabSettings {
  /** Replaced, never changed, so that a failed run can put the earlier one back. */
  state: SettingsState;

  /** `baseline` sets what the studio itself sets in a transaction. */
  constructor(
    settings: Settings,
    private readonly limits: SettingLimits,
    private readonly baseline: string,
  ) {
    this.state = { kept: settings, inForce: settings, savepoints: [] };
  }

  /** Runs a step, and takes note of what it did to the settings. */
  async follow<T>(
    session: Session,
    step: Step,
    run: () => Promise<T>,
  ): Promise<{ result: T; warnings: ResultWarning[] }> {
    const watch = step.changes.length
      ? await this.watchChanges(session, step)
      : await this.watchCode(session, step);
    const result = await run();
    if ("TransactionStmt" in step.node) this.followSavepoint(step.node.TransactionStmt);
    return { result, warnings: await watch() };
  }

  private async watchChanges(session: Session, step: Step): Promise<AfterStep> {
    const before = new Map<string, string>();
    // A name with a dot does not exist until it is set.
    for (const { name } of step.changes)
      if (name && !name.includes(".")) before.set(name, await show(session, name));
    return async () => {
      const warnings: ResultWarning[] = [];
      for (const change of step.changes) {
        const { name, resets } = change;
        if (!name || resets) {
          this.note(change);
          continue;
        }
        const value = await show(session, name);
        warnings.push(...this.noteValue(change, name, value, before));
        if (name === "search_path") warnings.push(...(await checkSearchPath(session, value)));
      }
      if (step.changes.some(({ name, resets }) => resets || name === IDLE_LIMIT))
        await this.restoreBaseline(session);
      return warnings;
    };
  }

  private noteValue(
    change: SettingChange,
    name: string,
    value: string,
    before: Settings,
  ): ResultWarning[] {
    const why = whyNotKept(name, value, this.limits);
    if (why && value === before.get(name)) return [];
    // It is put back at once. Every dump turns it off, which is not worth a warning.
    if (name === IDLE_LIMIT) return value === "0" ? [] : [IDLE_LIMIT_STAYS];
    this.note(change, value, why ? undefined : value);
    return why && !change.isLocal ? [notKept(name, why)] : [];
  }

  private note(
    { name, isLocal }: Pick<SettingChange, "name" | "isLocal">,
    inForce?: string,
    kept?: string,
  ): void {
    const { state } = this;
    this.state = {
      ...state,
      inForce: withSetting(state.inForce, name, inForce),
      kept: isLocal ? state.kept : withSetting(state.kept, name, kept),
    };
  }

  /**
   * RESET goes back to the server's defaults, and so past the studio's formats, time limits and
   * search path.
   */
  private async restoreBaseline(session: Session): Promise<void> {
    const ordinary = [...this.state.inForce].filter(([name]) => isOrdinarySetting(name));
    await session.run(`${this.baseline}; ${setStatements(ordinary)}`);
  }

  /**
   * The server does not tell whether code changed a setting for the session or only for the
   * transaction.
   */
  private async watchCode(session: Session, step: Step): Promise<AfterStep> {
    if (!step.runsCode) return async () => [];
    const mentioned = [...step.sql.matchAll(DOTTED_NAME)].flatMap(([, name]) => name ?? []);
    const before = await readChanged(session, [
      "role",
      ...FIXED_SETTINGS.keys(),
      ...this.state.inForce.keys(),
      ...mentioned,
    ]);
    return async () => {
      const after = await readChanged(session, [...before.keys()]);
      return [...after]
        .filter(([name, value]) => before.get(name) !== value)
        .map(([name, value]) => {
          if (FIXED_SETTINGS.has(name)) throw fixedSettingError(step, name);
          this.note({ name, isLocal: true }, value);
          return notKept(
            name,
            "It was made inside a query or a function. To keep a setting, use SET.",
          );
        });
    };
  }

  private followSavepoint({ kind, savepoint_name: name }: TransactionStmt): void {
    const { kept, inForce, savepoints } = this.state;
    const index = savepoints.findLastIndex((savepoint) => savepoint.name === name);
    const found = savepoints[index];
    if (kind === "TRANS_STMT_SAVEPOINT")
      this.state = { kept, inForce, savepoints: [...savepoints, { name, kept, inForce }] };
    else if (found && kind === "TRANS_STMT_RELEASE")
      this.state = { kept, inForce, savepoints: savepoints.slice(0, index) };
    else if (found) this.state = { ...found, savepoints: savepoints.slice(0, index + 1) };
  }
}
