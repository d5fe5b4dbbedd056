import { useQueryClient } from "@tanstack/react-query";
import { FileUp, Gauge, IndentIncrease, ListTree, Play, Save } from "lucide-react";
import dynamic from "next/dynamic";
import { type ReactNode, useEffect, useEffectEvent, useMemo, useRef, useState } from "react";
import type { Isolation, SettingList, Span } from "@/contracts/console";
import { createStore, useStore } from "../client/store";
import { useShortcut } from "../client/use-shortcut";
import { usePageCommands } from "../shell/page-commands";
import { useDatabase, useStudio } from "../shell/studio-context";
import { useSchemaMap } from "../tables/use-schema-map";
import { ConsentDialog, SaveDialog } from "./dialogs";
import type { Draft, Drafts } from "./drafts";
import type { Mark } from "./editor/editor";
import { useFormat } from "./format/use-format";
import { LintList } from "./lint-list";
import { Parameters } from "./parameters";
import { Results } from "./results/results";
import { RunFile, type ScriptFile } from "./run-file";
import { RunToolbar } from "./run-toolbar";
import {
  dismissError,
  endTransaction,
  type Run,
  type RunRequest,
  retry,
  runs,
  startRun,
  useRun,
} from "./runs";
import { SchemaPicker } from "./schema-picker";
import { SettingsBar } from "./settings-bar";
import { Splitter } from "./splitter";
import { TransactionBar } from "./transaction-bar";
import { useLints } from "./use-lints";

const Editor = dynamic(() => import("./editor/editor"), { ssr: false });

const editorHeight = createStore(200);

/** The tabs of files that are to run as soon as they show. */
const awaitingRun = new Set<string>();

function errorMarks({ error, request }: Run, text: string): Mark[] {
  const span = error?.code === "confirmation_required" ? undefined : error?.details?.span;
  if (!error || !span || request?.text !== text) return [];
  return [
    {
      from: span.from + request.offset,
      to: span.to + request.offset,
      severity: "error",
      message: error.message,
    },
  ];
}

/** The text that a request runs: with `at`, only the statement there. */
function statementOf({ sql, at }: RunRequest, statements: Span[]): string {
  const span =
    at === undefined ? undefined : (statements.findLast(({ from }) => from <= at) ?? statements[0]);
  return (span ? sql.slice(span.from, span.to) : sql).trim();
}

/** What to send: the whole text, the selection, or the whole text and where the cursor is. */
function partToRun(
  text: string,
  scope: "cursor" | "all",
  { from, to }: Span,
): Pick<RunRequest, "sql" | "offset" | "at"> {
  if (scope === "all") return { sql: text, offset: 0 };
  if (to > from) return { sql: text.slice(from, to), offset: from };
  return { sql: text, offset: 0, at: from };
}

/** One tab: its editor above, and what came of its last run below. */
export function Workbench({
  drafts,
  draft,
  onChoose,
}: {
  drafts: Drafts;
  draft: Draft;
  onChoose(tab: string): void;
}): ReactNode {
  const database = useDatabase();
  const client = useQueryClient();
  const keepSettings = (kept: SettingList): void => drafts.change(draft.id, { settings: kept });
  const place = { database: database.name, tab: draft.id, keepSettings };
  const run = useRun(draft.id);
  const settings = run.transaction?.settings ?? draft.settings ?? [];
  const report = useLints(database.name, draft.sql, settings);
  const height = useStore(editorHeight, (value) => value);
  const [selection, setSelection] = useState<Span>({ from: 0, to: 0 });
  const [isolation, setIsolation] = useState<Isolation>("read committed");
  const [saving, setSaving] = useState(false);
  const hasSelection = selection.to > selection.from;
  const isCurrent = report?.sql === draft.sql;
  const marks = useMemo(() => {
    const [failed] = errorMarks(run, draft.sql);
    if (!isCurrent) return failed && [failed];
    return [
      ...report.lints.filter(({ rule }) => !failed || rule !== "syntax"),
      ...(failed ? [failed] : []),
    ];
  }, [run, draft.sql, report, isCurrent]);

  const reloadCatalog = (): void =>
    void client.invalidateQueries({ queryKey: ["catalog", database.name] });
  async function send(request: RunRequest): Promise<void> {
    const outcome = await startRun(place, request);
    if (runs.get().get(draft.id)?.error?.code === "confirmation_required") return;
    const sql = statementOf(request, outcome?.results ?? (isCurrent ? report.statements : []));
    drafts.remember({ sql, at: Date.now(), failed: !outcome });
    if (outcome?.writes === "committed") reloadCatalog();
  }
  function start(scope: "cursor" | "all", explain?: RunRequest["explain"]): void {
    const { sql: text, parameters } = draft;
    if (text.trim() === "" || run.running) return;
    const part = partToRun(text, scope, selection);
    void send({ text, ...part, parameters, settings: draft.settings, explain, isolation });
  }
  const format = useFormat(draft.sql, selection, (sql) => drafts.change(draft.id, { sql }));
  const chooser = useRef<HTMLInputElement>(null);
  function openFile(file: ScriptFile, runsAtOnce: boolean): void {
    const tab = drafts.open({ ...file, isFile: true, settings });
    if (runsAtOnce) awaitingRun.add(tab);
    onChoose(tab);
  }
  const runIfAwaited = useEffectEvent(() => awaitingRun.delete(draft.id) && start("all"));
  useEffect(() => void runIfAwaited(), []);
  const save = useStudio().savesQueries
    ? (): void => setSaving(draft.sql.trim() !== "")
    : undefined;
  useShortcut("s", () => save?.());
  const hasTransactions = database.capabilities.isolationLevels.length > 0;
  const isSql = database.capabilities.language === "sql";
  const explains = [
    {
      label: "Explain",
      icon: ListTree,
      hint: isSql ? "estimates only" : "the plan only",
      run: () => start("cursor", "plan"),
    },
    {
      label: "Explain and measure",
      icon: Gauge,
      hint: isSql ? "runs it, undoes writes" : "runs it",
      run: () => start("cursor", "analyze"),
    },
  ];
  usePageCommands([
    { label: "Run the statement", icon: Play, hint: "Ctrl Enter", run: () => start("cursor") },
    { label: "Run all", icon: Play, hint: "Ctrl Shift Enter", run: () => start("all") },
    ...explains,
    {
      label: "Format the query",
      icon: IndentIncrease,
      hint: "Ctrl Shift F",
      disabled: !format,
      run: () => format?.(),
    },
    { label: "Run a file…", icon: FileUp, run: () => chooser.current?.click() },
    { label: "Save the query", icon: Save, hint: "Ctrl S", disabled: !save, run: () => save?.() },
  ]);
  const isLocked = Boolean(run.transaction ?? run.running);
  const tabSettings = { settings, isLocked, onChange: keepSettings };

  return (
    <>
      <RunToolbar
        run={run}
        hasText={draft.sql.trim() !== ""}
        hasSelection={hasSelection}
        isolation={isolation}
        explains={explains}
        onRun={start}
        onIsolation={setIsolation}
        onSave={save}
        onFormat={format}
        fileButton={<RunFile chooser={chooser} onOpen={openFile} />}
      >
        <SchemaPicker {...tabSettings} />
      </RunToolbar>
      <SettingsBar {...tabSettings} />
      <div className="flex max-h-[60%] shrink-0 flex-col bg-surface" style={{ height }}>
        <Editor
          text={draft.sql}
          language={database.capabilities.language}
          schema={useSchemaMap(database.name).data}
          searchPath={report?.searchPath}
          marks={marks}
          statements={isCurrent ? report.statements : undefined}
          onChange={(sql) => drafts.change(draft.id, { sql })}
          onSelect={setSelection}
          onRun={start}
          onFormat={format}
        />
        <LintList report={report} />
      </div>
      <Parameters
        names={[...new Set(report?.statements.flatMap(({ parameters }) => parameters))]}
        values={draft.parameters}
        onChange={(parameters) => drafts.change(draft.id, { parameters })}
      />
      <Splitter height={height} onResize={(next) => editorHeight.update(() => next)} />
      {hasTransactions && (
        <TransactionBar
          tab={draft.id}
          run={run}
          onEnd={(ending) => void endTransaction(place, ending).then(reloadCatalog)}
        />
      )}
      <Results
        key={run.number}
        run={run}
        title={draft.title}
        onRetry={() => void retry(place)}
        onPrimary={() => run.request && void send({ ...run.request, primary: true })}
      />
      {run.error?.code === "confirmation_required" && run.request && (
        <ConsentDialog
          error={run.error}
          request={run.request}
          statement={statementOf(run.request, isCurrent ? report.statements : [])}
          onAgree={send}
          onClose={() => dismissError(draft.id)}
        />
      )}
      {saving && (
        <SaveDialog
          draft={draft}
          onSaved={(saved) => drafts.change(draft.id, { saved, title: saved.name })}
          onClose={() => setSaving(false)}
        />
      )}
    </>
  );
}
