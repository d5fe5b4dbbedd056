import type { Database } from "../../../contracts/engine";
import { type FoundTable, MAX_LEDGER_ROWS, type Survey } from "../../../contracts/migration-target";
import type { MigrationSource } from "../../../contracts/migrations";
import { compareNaturally } from "../history-order";
import { versionOf } from "../sources/file-names";
import { TOOLS } from "../tools/list";
import type { LedgerSign, MigrationTool } from "../tools/tool";

/** A table that is, or may be, another tool's ledger. */
export interface OtherLedger {
  table: FoundTable;
  /** The tools whose ledger looks like this. None when only its name suggests that it is one. */
  tools: MigrationTool[];
  sign: LedgerSign | undefined;
  /**
   * It is where its tool would look for it. Elsewhere it may be that of another application or
   * tenant.
   */
  isInPlace: boolean;
}

const KNOWN_NAMES = TOOLS.flatMap(({ ledgers }) => ledgers.map(({ table }) => table));

/** Every known ledger, and the names that people give to renamed or home-made ones. */
const LEDGER_NAMES = `migrat|changelog|schema_?(version|history|change)|db_?version|^(${KNOWN_NAMES.join("|")})$`;

export const qualifiedName = ({ schema, table }: FoundTable): string => `${schema}.${table}`;

function fits(found: FoundTable, { table, schema, columns, optional = [] }: LedgerSign): boolean {
  if (found.table !== table) return false;
  // Atlas's ledger is in a schema of its own only when the URL names none.
  if (schema && found.schema !== schema && schema !== table) return false;
  if (!columns) return true;
  const hasAll = columns.every((name) => found.columns.includes(name));
  return hasAll && found.columns.every((name) => columns.includes(name) || optional.includes(name));
}

function identify(table: FoundTable, owner: MigrationTool | undefined): OtherLedger {
  const fitting = TOOLS.filter(({ ledgers }) => ledgers.some((sign) => fits(table, sign)));
  // A tool's own schema tells its ledger from a namesake, and so do the project's files.
  const surest =
    fitting.find(({ ledgers }) => ledgers.some(({ schema }) => schema === table.schema)) ??
    fitting.find((tool) => tool === owner);
  const tools = surest ? [surest] : fitting;
  const sign = tools[0]?.ledgers.find((candidate) => fits(table, candidate));
  return { table, tools, sign, isInPlace: table.isOnPath || table.schema === sign?.schema };
}

export interface LedgerSurvey extends Omit<Survey, "tables"> {
  ledgers: OtherLedger[];
}

/** Reads the catalog only. `owner` is the tool that the project's files belong to, if any. */
export async function surveyLedgers(
  source: Pick<MigrationSource, "ledger">,
  database: Database,
  { owner, ignore }: { owner: MigrationTool | undefined; ignore: string[] },
  signal?: AbortSignal,
): Promise<LedgerSurvey> {
  const { tables, ...survey } = await database.migrations.survey(
    source.ledger,
    LEDGER_NAMES,
    signal,
  );
  const ledgers = tables
    .filter((table) => !ignore.includes(table.table) && !ignore.includes(qualifiedName(table)))
    .map((table) => identify(table, owner))
    .filter(({ tools }) =>
      tools.every((tool) => tool.dialects.includes(database.capabilities.dialect)),
    )
    // In another schema, the ledger of a tool with a format of its own is another tenant's.
    .filter(
      ({ tools, isInPlace }) => isInPlace || !tools.some(({ support }) => support && !support.fits),
    );
  return { ...survey, ledgers };
}

/** The known tools' ledgers that stand where their tool would look for them. */
export async function ledgersInPlace(database: Database, ignore: string[]): Promise<OtherLedger[]> {
  const { ledgers } = await surveyLedgers({ ledger: { kind: "studio" } }, database, {
    owner: undefined,
    ignore,
  });
  return ledgers.filter(({ sign, isInPlace }) => sign && isInPlace);
}

type Row = Record<string, string | null>;

export interface Reading {
  ledger: OtherLedger;
  /** False when the role may not see every row, or there are too many. */
  isWhole: boolean;
  isEmpty: boolean;
  records(id: string): boolean;
  /** The ledger marks it as failed or undone, so it may have run wholly, in part or not at all. */
  isUnfinished(id: string): boolean;
}

export async function readLedger(
  database: Database,
  ledger: OtherLedger,
  owner: MigrationTool | undefined,
  signal?: AbortSignal,
): Promise<Reading> {
  const rows = await readRows(database, ledger, signal);
  const { sign } = ledger;
  const marks = Object.entries(sign?.unfinished ?? {});
  const unfinished = rows?.filter((row) =>
    marks.some(([name, mark]) => name in row && mark.test(row[name] ?? "")),
  );
  // A failure is that of one version, even where the ledger's row stands for all earlier ones.
  const perVersion = { ...ledger, sign: sign && { ...sign, keepsNewestOnly: false } };
  return {
    ledger,
    isWhole: rows !== null && rows.length < MAX_LEDGER_ROWS,
    isEmpty: rows?.length === 0,
    records: recordChecker(ledger, rows ?? [], owner),
    isUnfinished: recordChecker(perVersion, unfinished ?? [], owner),
  };
}

function readRows(
  database: Database,
  { table, sign }: OtherLedger,
  signal?: AbortSignal,
): Promise<Row[] | null> {
  const named = table.columns.filter((name) => name === sign?.nameIn || name === sign?.versionIn);
  const marked = table.columns.filter((name) => Object.hasOwn(sign?.unfinished ?? {}, name));
  return database.migrations.readTable(
    table,
    named.length ? [...named, ...marked] : table.columns,
    signal,
  );
}

/** `db/001_a.up.sql` and `001_a` name the same migration. */
const bareName = (name: string): string =>
  name.replace(/^.*[/\\]/, "").replace(/([.-]up)?(\.(sql|json|[cm]?[jt]s))?$/i, "");

/** A number that is too long to be a row's own id, such as a time stamp. */
const LONG_VERSION = /^\d{8}/;

/** Returns a function that says whether the ledger records a migration. */
function recordChecker(
  { sign, tools, isInPlace }: OtherLedger,
  records: Row[],
  owner: MigrationTool | undefined,
): (id: string) => boolean {
  const textsIn = (isWanted: (column: string) => boolean): string[] =>
    records.flatMap((record) =>
      Object.entries(record).flatMap(([name, text]) => (isWanted(name) && text) || []),
    );
  const names = new Set(textsIn((column) => !sign || column === sign.nameIn).map(bareName));
  const versions = textsIn((column) =>
    sign ? column === sign.versionIn : /version/i.test(column),
  ).flatMap((text) => versionOf(text) ?? []);
  const known = new Set(versions);
  const newest = sign?.keepsNewestOnly ? versions.toSorted(compareNaturally).at(-1) : undefined;

  // Short numbers recur in unrelated histories. They count only if these files could be that
  // tool's.
  const hasFileSigns = tools.some((tool) => tool.directions ?? tool.path ?? tool.text);
  const trustsShortVersions =
    tools.length && hasFileSigns ? tools.includes(owner as MigrationTool) : isInPlace;
  return (id) => {
    if (/\D/.test(id) && names.has(bareName(id))) return true;
    const version = versionOf(id);
    if (version === undefined) return false;
    if (!trustsShortVersions) return LONG_VERSION.test(version) && known.has(version);
    return known.has(version) || (newest !== undefined && compareNaturally(version, newest) <= 0);
  };
}

/**
 * The tables of the ledgers that are surely a tool's, which are no part of the application's
 * schema.
 */
export function tablesOf(ledgers: OtherLedger[]): { schema: string; table: string }[] {
  return ledgers.flatMap(({ table: { schema, table }, tools, sign }) => {
    if (!sign) return [];
    const companions = tools.flatMap((tool) =>
      tool.ledgers.flatMap((ledger) => ledger.companions ?? []),
    );
    return [table, ...companions].map((name) => ({ schema, table: name }));
  });
}
