import type { ErrorBody } from "../../../contracts/errors";
import { MAX_LEDGER_ROWS } from "../../../contracts/migration-target";
import type { Warning } from "../../../contracts/migrations";
import { plural } from "../../../lib/format";
import { StudioError } from "../../base/errors";
import type { FileSigns } from "./file-signs";
import { type OtherLedger, qualifiedName } from "./ledgers";

type Owner = NonNullable<FileSigns["owner"]>;

const UNNAMED = "another tool";
const MAX_NAMED = 3;
const NOT_WHOLE = `this role may not read all of it, or it has ${plural(MAX_LEDGER_ROWS, "row")} or more`;

const ignoreAdvice = (name: string): string =>
  `add "${name}" to migrations.ignore in the studio's config`;

export function toolNameOf({ tools }: OtherLedger): string {
  return tools.map(({ name }) => name).join(" or ") || UNNAMED;
}

function someOf(names: string[]): string {
  const more = names.length - MAX_NAMED;
  return names.slice(0, MAX_NAMED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function refusal(tool: string, message: string, why: string, fix: string): StudioError {
  return new StudioError({ code: "unsupported_tool", message, why, fix, details: { tool } });
}

export function foreignFilesError(
  tool: string | undefined,
  evidence: string,
  needs?: string,
): StudioError {
  const name = tool ?? UNNAMED;
  const remedy = needs ? `The studio runs them itself when it finds ${needs}. ` : "";
  const what = tool
    ? `If the project does not use it, ${ignoreAdvice(tool)}`
    : "If they are no migrations, list them in migrations.ignore in the studio's config";
  return refusal(
    name,
    `This project's migrations belong to ${name}.`,
    `The studio cannot run them, so it does not know what is applied or pending. It found ${evidence}.`,
    `${remedy}Migrate with ${tool ?? "that tool"}, or name a folder that the studio can read with --dir. ${what}.`,
  );
}

export function evidenceOf({ owner, unrunnable }: FileSigns): string {
  return unrunnable.length ? someOf(unrunnable) : (owner?.file ?? "");
}

export function foreignLedgerError(
  ledger: OtherLedger,
  isWhole: boolean,
  canAdopt: boolean,
): StudioError {
  const tool = toolNameOf(ledger);
  const table = qualifiedName(ledger.table);
  const holds = isWhole ? "records migrations" : `is its ledger, and ${NOT_WHOLE}`;
  const adopt = canAdopt ? ', or move to the studio with "studio db sign"' : "";
  return refusal(
    tool,
    `This database is migrated by ${tool}.`,
    `${table} ${holds}. The studio does not use that ledger, so it could run a migration a second time.`,
    `Keep migrating with ${tool === UNNAMED ? "that tool" : tool}${adopt}. If the table has nothing to do with this project's migrations, ${ignoreAdvice(table)}.`,
  );
}

export function unknownPositionError({ tool: { name }, file }: Owner): StudioError {
  return refusal(
    name,
    `This project's migrations are written for ${name}.`,
    `The studio found ${file}. The database has tables, but no ledger that says which of these migrations made them.`,
    `Keep migrating with ${name}, or record what is applied with "studio db sign" or "studio migration resolve ID --applied". If none of them has run here, ${ignoreAdvice(name)}.`,
  );
}

export function studioHistoryError(tool: string): StudioError {
  return new StudioError({
    code: "migration_blocked",
    message: `This database's history is in the studio's ledger, and not in that of ${tool}.`,
    why: "Going by the other ledger could run a migration a second time.",
    fix: `Try again. To always read these files as a plain folder, ${ignoreAdvice(tool)}.`,
  });
}

export function featureError(tool: string, feature: string, file: string): ErrorBody {
  return refusal(
    tool,
    `${file} can be run only by ${tool}.`,
    `It uses ${tool}'s ${feature}, which the studio does not support.`,
    `Run it with ${tool} and record it with "studio migration resolve ID --applied". If it is plain SQL, ${ignoreAdvice(tool)}.`,
  ).body;
}

export function appliedElsewhereError(
  id: string,
  { tool, table }: { tool: string; table: string },
): StudioError {
  return new StudioError({
    code: "migration_blocked",
    message: `${id} was already applied by ${tool}.`,
    why: `${table} records it, though the studio's ledger does not. An apply would run it a second time.`,
    fix: `Record it with "studio migration resolve ${id} --applied". If that table is about other migrations, ${ignoreAdvice(table)}.`,
    details: { tool },
  });
}

export function notAppliedElsewhereError(
  id: string,
  { tool, table }: { tool: string; table: string },
): StudioError {
  return new StudioError({
    code: "schema_conflict",
    message: `${tool} has not applied ${id}, so the database was not signed.`,
    why: `${table} records other migrations of this history, but not that one. Signing would skip it for good.`,
    fix: `Name the last applied migration with --to. If ${id} did run, record it with "studio migration resolve ${id} --applied".`,
    details: { tool },
  });
}

export function unfinishedElsewhereError(
  id: string,
  { tool, table }: { tool: string; table: string },
): StudioError {
  return new StudioError({
    code: "migration_blocked",
    message: `${tool} records ${id} as failed or undone.`,
    why: `${table} has such an entry, so the studio cannot tell how much of that migration is in the database.`,
    fix: `Repair it with ${tool} first. If all of it did run, record it with "studio migration resolve ${id} --applied". If none of it did, ${ignoreAdvice(table)}.`,
    details: { tool },
  });
}

export function unsignedFailureError(id: string): StudioError {
  return new StudioError({
    code: "migration_blocked",
    message: `${id} failed partway, so the database was not signed.`,
    why: "The schema can match although some of its changes to rows are missing.",
    fix: `Check what it did, and record that with "studio migration resolve ${id}".`,
  });
}

export function unreadLedgerError(ledger: OtherLedger): StudioError {
  const table = qualifiedName(ledger.table);
  return refusal(
    toolNameOf(ledger),
    `The ledger of ${toolNameOf(ledger)} cannot be read, so the database was not signed.`,
    `${table} says which migrations have run, but ${NOT_WHOLE}.`,
    `Sign as a role that may read it. To go by the schema alone, ${ignoreAdvice(table)}.`,
  );
}

export function possibleLedgerWarning(ledger: OtherLedger): Warning {
  const table = qualifiedName(ledger.table);
  return {
    message: `${table} may be another tool's ledger.`,
    why: `The studio cannot tell whether it records a pending migration, because ${NOT_WHOLE}.`,
    fix: `Check that yourself. If it is no ledger, ${ignoreAdvice(table)}.`,
  };
}

export function formatWarning({ tool: { name } }: Owner): Warning {
  return {
    message: `These files are in ${name}'s format.`,
    why: `The studio runs only what goes forward, and records it in its own ledger. ${name} does not read that ledger, and would run them again.`,
    fix: `Use only one of the two on this database. To hide this warning, ${ignoreAdvice(name)}.`,
  };
}

export function leftoverWarning(ledger: OtherLedger, isWhole: boolean): Warning {
  const table = qualifiedName(ledger.table);
  return {
    message: `The database also has a ledger of ${toolNameOf(ledger)}, ${table}.`,
    why: isWhole
      ? "The studio goes by the project's own ledger, and refuses a pending migration that this one records."
      : `The studio cannot tell whether it records a pending migration, because ${NOT_WHOLE}.`,
    fix: `If it is no longer used, drop it, or ${ignoreAdvice(table)}.`,
  };
}

export function notRunWarning(files: string[], owner: Owner | undefined): Warning {
  const signs = owner
    ? ` The folder has files of ${owner.tool.name}, whose code the studio cannot run.`
    : "";
  return {
    message: `${plural(files.length, "file in the migrations folder is", "files in the migrations folder are")} never run.`,
    why: `The history does not include ${someOf(files)}.${signs}`,
    fix: "If that is meant, list the files or their subfolder in migrations.ignore in the studio's config.",
  };
}

export const UNLISTED_WARNING: Warning = {
  message: "The studio could not look for other tools' ledgers.",
  why: "The server did not list the database's collections for this user, or too many have names like a ledger's.",
  fix: "Check yourself that no other tool has applied these migrations. On MongoDB, grant listCollections.",
};
