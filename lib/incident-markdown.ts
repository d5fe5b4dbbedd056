import type { SessionInfo } from "../contracts/activity";
import type { Incident } from "../contracts/incidents";
import type { Point } from "../contracts/monitoring";
import { formatCompact, formatDuration, formatLatency, plural } from "./format";
import {
  heldByStack,
  INTERRUPTED,
  incidentLength,
  MIGRATION_STATES,
  migrationTiming,
} from "./incidents";
import { fenced, text } from "./markdown";
import { type BlockingNode, blockingTrees, describeLock, holderName, waitersOf } from "./sessions";

const MAX_TREES = 3;
const MAX_TREE_LINES = 12;
const MAX_SESSIONS = 20;
const MAX_STACKS = 3;
const MAX_INLINE = 300;

const FIGURES: [string, (point: Point) => number | undefined, (value: number) => string][] = [
  ["Requests waiting for a connection", (point) => point.application?.waiting, formatCompact],
  ["Clients waiting at the pooler", (point) => point.pooler?.waiting, formatCompact],
  ["Query latency, p95", (point) => point.application?.queryP95, formatLatency],
  ["Errors a second", (point) => point.application?.errors, formatCompact],
  ["Active connections on the server", (point) => point.server?.active, formatCompact],
];

const time = (at: number): string =>
  `${new Date(at).toISOString().slice(0, 19).replace("T", " ")} UTC`;
const seconds = (count: number | null): string => formatDuration((count ?? 0) * 1000);
const inline = (query: string | null): string =>
  query ? text(query.length > MAX_INLINE ? `${query.slice(0, MAX_INLINE)}…` : query) : "";

function table(headings: string[], rows: string[][]): string[] {
  if (rows.length === 0) return [];
  const lines = [headings, headings.map(() => "---"), ...rows];
  return [lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n")];
}

const section = (title: string, blocks: string[]): string[] =>
  blocks.length > 0 ? [`## ${title}`, ...blocks] : [];

function diagnosis({ diagnoses, error }: Incident, language: string): string[] {
  const found = diagnoses.flatMap(({ evidence, fix, exhibits, effects }) => [
    evidence.map((line) => `- ${text(line)}`).join("\n"),
    effects.map((one) => `- **Effect:** ${text(`${one.title}. ${one.summary}`)}`).join("\n"),
    `**What to do.** ${text(fix)}`,
    ...exhibits.flatMap((one) => [
      `${text(one.label)}:`,
      fenced(one.text, one.isSql ? language : "text"),
    ]),
  ]);
  if (found.length > 0 || !error) return found;
  return [`**What to do.** ${text(error.fix)}`];
}

function figures({ timeline: { points, stepMs }, startedAt, endedAt }: Incident): string[] {
  const end = endedAt ?? Infinity;
  const phases = [
    points.filter(({ at }) => at + stepMs <= startedAt),
    points.filter(({ at }) => at + stepMs > startedAt && at < end),
    points.filter(({ at }) => at >= end),
  ];
  const rows = FIGURES.flatMap(([label, read, format]) => {
    const values = phases.map((phase) => phase.flatMap((point) => read(point) ?? []));
    const peaks = values.map((own) => (own.length > 0 ? format(Math.max(...own)) : "–"));
    return values.flat().length > 0 ? [[label, ...peaks]] : [];
  });
  return table(["Peak", "Before", "During", "After"], rows);
}

function treeLines(node: BlockingNode, depth: number, language: string): string[] {
  const { session, blocked } = node;
  const indent = "  ".repeat(depth);
  const doing =
    depth > 0 && session
      ? `waits ${seconds(session.stateSeconds)} for ${text(describeLock(session))}`
      : `blocks ${plural(waitersOf(node).length, "session")}`;
  // Every line is indented, or one could end the list item and with it the fence.
  const code = session?.query ? fenced(session.query, language).split(/\r\n|[\r\n]/) : [];
  const own = [
    `${indent}- ${text(holderName(node))} ${doing}`,
    ...code.map((line) => `${indent}  ${line}`),
  ];
  return [own.join("\n"), ...blocked.flatMap((child) => treeLines(child, depth + 1, language))];
}

function locks({ sessions }: Incident, language: string): string[] {
  return blockingTrees(sessions)
    .slice(0, MAX_TREES)
    .flatMap((tree) => {
      const lines = treeLines(tree, 0, language);
      const left = lines.length - MAX_TREE_LINES;
      return [
        lines.slice(0, MAX_TREE_LINES).join("\n"),
        ...(left > 0 ? [`And ${left} more.`] : []),
      ];
    });
}

function stacks({ held }: Incident): string[] {
  return heldByStack(held)
    .slice(0, MAX_STACKS)
    .flatMap(({ application, stack, count, heldMs }) => {
      const line = `Held by ${text(application)}: ${plural(count, "connection")}, for up to ${formatDuration(heldMs)}.`;
      return stack ? [line, fenced(stack, "text")] : [line];
    });
}

function migrations(incident: Incident): string[] {
  if (!incident.migrations)
    return ["The ledger could not be read, so a migration is not ruled out."];
  if (incident.migrations.length === 0) return ["None is recorded in the hour before."];
  return table(
    ["Migration", "State", "When", "By"],
    incident.migrations.map((one) => [
      text(one.id),
      MIGRATION_STATES[one.state],
      migrationTiming(one, incident),
      text(one.by ?? ""),
    ]),
  );
}

function sessionRow(session: SessionInfo): string[] {
  const { id, application, user, state, stateSeconds, query } = session;
  const names = [id, application ?? "", user ?? ""].map(text);
  return [...names, state, seconds(stateSeconds), inline(query)];
}

function sessionTable({ sessions, unseen }: Incident): string[] {
  const left = sessions.length - MAX_SESSIONS;
  return [
    ...unseen.map(({ why }) => text(why)),
    ...table(
      ["Session", "Application", "User", "State", "For", "Statement"],
      sessions.slice(0, MAX_SESSIONS).map(sessionRow),
    ),
    ...(left > 0 ? [`And ${left} more.`] : []),
  ];
}

function load({ load: { statements } }: Incident): string[] {
  return table(
    ["Share", "Mostly", "Statement"],
    statements.map(({ share, wait, query }) => [
      `${Math.round(100 * share)}%`,
      text(wait),
      inline(query) || "Hidden",
    ]),
  );
}

/** An incident for a post-mortem or a ticket. It shows no more than the record that it is given. */
export function incidentAsMarkdown(
  incident: Incident,
  { url, isSql }: { url: string; isSql: boolean },
): string {
  const { title, database, summary, startedAt, endedAt, interrupted, capturedAt } = incident;
  const language = isSql ? "sql" : "js";
  const facts = [
    `- **Database:** ${text(database)}`,
    `- **Began:** ${time(startedAt)}`,
    `- **${interrupted ? "Last seen" : "Ended"}:** ${endedAt === null ? "not yet" : time(endedAt)}`,
    `- **Lasted:** ${incidentLength(incident)}`,
    `- **Evidence from:** ${time(capturedAt)}`,
    `- [The record, with its charts](<${url}>)`,
  ];
  const blocks = [
    `# Incident: ${text(title)}`,
    `**What happened.** ${text(summary)}`,
    facts.join("\n"),
    ...(interrupted ? [INTERRUPTED] : []),
    ...section("Diagnosis", diagnosis(incident, language)),
    ...section("Figures", figures(incident)),
    ...section("Migrations", migrations(incident)),
    ...section("Lock tree", locks(incident, language)),
    ...section("Connections held too long", stacks(incident)),
    ...section("Load by statement", load(incident)),
    ...section("Sessions", sessionTable(incident)),
  ];
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}
