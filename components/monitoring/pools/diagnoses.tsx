import clsx from "clsx";
import { CornerDownRight, OctagonX } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Caveat, Diagnosis, Effect, MonitorState } from "@/contracts/monitoring";
import { plural } from "@/lib/format";
import { live } from "../../client/live";
import { useStore } from "../../client/store";
import { useDatabase } from "../../shell/studio-context";
import { TONE_FILL, TONE_TEXT } from "../../ui/badge";
import { Button } from "../../ui/button";
import { CopyBlock } from "../../ui/copy-block";
import { Card } from "../../ui/page";
import { Notice } from "../../ui/states";
import { type Stop, StopDialog } from "../activity/stop-dialog";
import { SEVERITY_LOOKS } from "../condition";
import { UnseenNotice } from "../unseen-notice";
import { useMonitoring } from "../use-monitoring";

function Effects({ effects }: { effects: Effect[] }): ReactNode {
  return (
    <div className="border-t px-4 py-2.5">
      <h3 className="mb-1 pl-[22px] text-faint text-xs">Effects, which end when this does</h3>
      <ul className="flex flex-col gap-1 tabular-nums">
        {effects.map(({ kind, title, summary }) => (
          <li key={kind} className="flex items-start gap-2">
            <CornerDownRight className="mt-[3px] text-faint" />
            <p className="wrap-anywhere min-w-0">
              <span className="font-medium">{title}.</span>{" "}
              <span className="text-muted">{summary}</span>
            </p>
          </li>
        ))}
      </ul>
    </div>
  );
}

export function DiagnosisCard({
  diagnosis,
  onStop,
}: {
  diagnosis: Diagnosis;
  /** Left out for a diagnosis from the past. */
  onStop?(stop: Stop): void;
}): ReactNode {
  const { title, severity, summary, evidence, fix, exhibits, culprit, effects = [] } = diagnosis;
  const { tone, icon: Icon } = SEVERITY_LOOKS[severity];
  const { readOnly, capabilities } = useDatabase();
  const speaksSql = capabilities.language === "sql";
  return (
    <Card
      aria-label={title}
      className={clsx(
        "overflow-hidden",
        severity === "fail" ? "border-danger/40" : "border-warn/40",
      )}
    >
      <div className={clsx("flex items-start gap-2 px-4 py-2.5", TONE_FILL[tone])}>
        <Icon className={clsx("mt-[3px]", TONE_TEXT[tone])} />
        <div className="min-w-0 flex-1">
          <h2 className={clsx("font-semibold", TONE_TEXT[tone])}>{title}</h2>
          <p className="wrap-anywhere">{summary}</p>
        </div>
        {culprit?.startedAt && onStop && !readOnly && (
          <Button
            icon={OctagonX}
            className="self-center"
            onClick={() => onStop({ session: culprit, how: "terminate" })}
          >
            Terminate session {culprit.id}
          </Button>
        )}
      </div>
      <div
        className={clsx("grid gap-x-6 gap-y-3 px-4 py-3", exhibits.length > 0 && "lg:grid-cols-2")}
      >
        <div className="flex flex-col gap-2">
          <ul className="wrap-anywhere list-disc pl-[22px] text-muted tabular-nums empty:hidden marker:text-faint">
            {evidence.map((line) => (
              <li key={line}>{line}</li>
            ))}
          </ul>
          <p className="pl-[22px]">
            <span className="font-medium">What to do.</span> {fix}
          </p>
        </div>
        <div className="flex min-w-0 flex-col gap-2 empty:hidden">
          {exhibits.map(({ label, text, isSql }) => (
            <div key={label}>
              <p className="mb-1 text-faint text-xs">{label}</p>
              <div tabIndex={0} className="max-h-28 overflow-y-auto">
                <CopyBlock text={text} isSql={isSql && speaksSql} />
              </div>
            </div>
          ))}
        </div>
      </div>
      {effects.length > 0 && <Effects effects={effects} />}
    </Card>
  );
}

function Caveats({ caveats }: { caveats: Caveat[] }): ReactNode {
  return caveats.map(({ kind, title, why, fix }) => (
    // The server's panel gives the grant for its own figures.
    <UnseenNotice key={why} title={title} unseen={{ why, fix: kind === "server" ? "" : fix }} />
  ));
}

/** Green only when nothing is hidden, nothing fails, nobody waits and no alert fires. */
function AllClear({ state: { point, caveats, alerts } }: { state: MonitorState }): ReactNode {
  // Open transactions and blocking are known only if the engine lists sessions.
  const listsSessions = useMonitoring().lists === "session";
  const connected = useStore(live, (state) => state.connected);
  const waiting = (point.application?.waiting ?? 0) + (point.pooler?.waiting ?? 0);
  if (caveats?.length || !point.server?.max || !connected) return null;
  if (waiting) {
    const title = `${plural(waiting, "request is", "requests are")} waiting for a connection. If that lasts, the cause is named here.`;
    return <Notice tone="neutral" title={title} />;
  }
  const spare = point.application ? "No pool is full" : "The server has connections to spare";
  const stuck = listsSessions ? ", and nothing is stuck behind a lock or an open transaction" : "";
  if (alerts.length === 0) return <Notice tone="ok" title={`${spare}${stuck}.`} />;
  return (
    <Notice tone="warn" title={`${plural(alerts.length, "alert is", "alerts are")} still firing.`}>
      {alerts.map(({ title }) => `${title}.`).join(" ")}
    </Notice>
  );
}

/** The answer to "which pool is full, who holds it, and what do I do?". */
export function Diagnoses({ state }: { state: MonitorState }): ReactNode {
  const [stop, setStop] = useState<Stop>();
  const { diagnoses, caveats = [] } = state;
  return (
    <>
      <p role="status" className="sr-only">
        {diagnoses.map(({ title }) => title).join(". ")}
      </p>
      {diagnoses.map((diagnosis) => (
        <DiagnosisCard key={diagnosis.kind} diagnosis={diagnosis} onStop={setStop} />
      ))}
      {diagnoses.length === 0 && <AllClear state={state} />}
      <Caveats caveats={caveats} />
      {stop && <StopDialog {...stop} onClose={() => setStop(undefined)} />}
    </>
  );
}
