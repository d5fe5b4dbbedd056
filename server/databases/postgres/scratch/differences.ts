// Tells what a step's outcome in the copy says about its outcome on the target.
import type { DatabaseError } from "pg";
import type { TableName } from "../../../../contracts/tables";
import { mentions } from "../migrations/invalid-indexes";
import type { ParsedStatement } from "../migrations/parse-script";
import { type Gap, touches } from "./gaps";
import type { OtherVersion } from "./other-version";
import { kindOf } from "./replay";
import { missingRoleIn, NeedsPrivateServer } from "./scratch-database";
import { STAND_IN_CALLED } from "./stand-ins";
import type { TargetProfile } from "./target-profile";

const INSUFFICIENT_PRIVILEGE = "42501";
/** An undefined function, object, schema, table or column. */
const UNDEFINED_NAME = ["42883", "42704", "3F000", "42P01", "42703"];
/** Errors about a server's files and its operating system, which no copy has. */
const ABOUT_THE_MACHINE =
  /could not (open|access|load) (\S+ )?(file|library)|shared_preload_libraries|could not create locale|has no handler|user mapping|ICU is not supported|compression method \w+ not supported/;
/** On a hosted service, these roles are given some of a superuser's powers outside the catalog. */
const HOSTED =
  /^(rds_superuser|cloudsqlsuperuser|alloydbsuperuser|azure_pg_admin|neon_superuser|supabase_admin|avnadmin|doadmin)$/;

/** Whether the target has an object of a kind that the copy may lack. */
const HAS_OBJECT: Record<string, string> = {
  relation: "SELECT FROM pg_class WHERE relname = $1",
  index: "SELECT FROM pg_class WHERE relname = $1",
  table: "SELECT FROM pg_class WHERE relname = $1",
  schema: "SELECT FROM pg_namespace WHERE nspname = $1",
  tablespace: "SELECT FROM pg_tablespace WHERE spcname = $1",
  collation: "SELECT FROM pg_collation WHERE collname = $1",
};

export interface Known {
  profile: TargetProfile;
  gaps: Gap[];
  /** The extensions that have a stand-in. */
  imitated: string[];
  /** The target's roles that the copy has. Undefined if the plan runs as a shadow's own role. */
  roles: string[] | undefined;
  otherVersion: OtherVersion | undefined;
  version: number;
  /** Whether the copy had such an object when it was built. */
  wasBuilt(kind: string, name: string): boolean;
}

function extensionIn(message: string): string | undefined {
  return /extension "(.*)" is not available|extension control file ".*[/\\](.*)\.control"/
    .exec(message)
    ?.slice(1)
    .find(Boolean);
}

function quotedNamesIn(message: string): string[] {
  const called = /^function (\S+)\(/.exec(message)?.slice(1) ?? [];
  const quoted = [...message.matchAll(/"([^"]+)"/g)].map(([, name = ""]) => name);
  return [...called, ...quoted].map((name) => name.split(".").at(-1) ?? name);
}

/** PostgreSQL's words in brackets, unless they may quote a row's value. */
function said({ code = "", message }: DatabaseError): string {
  return /^(0A|3F|42|55|58)/.test(code) ? ` (${message})` : "";
}

export class Differences {
  /** The steps that failed here, and may not on the target. What they would do is missing. */
  private readonly excused: ParsedStatement[] = [];

  constructor(private readonly known: Known) {}

  /** Why the target would refuse the statement, where the copy might run it. */
  async refusalOf(statement: ParsedStatement): Promise<string | undefined> {
    const { node } = statement;
    const { profile, otherVersion } = this.known;
    const extension = "CreateExtensionStmt" in node ? node.CreateExtensionStmt.extname : undefined;
    if (
      extension &&
      !profile.extensions.includes(extension) &&
      !this.known.wasBuilt("extension", extension)
    )
      return `extension "${extension}" is not available on the target's server`;
    return otherVersion?.refusalOf(statement);
  }

  /** Why a failure may be the copy's own. Undefined if the target would fail too. */
  async excuseFor(error: DatabaseError, statement: ParsedStatement): Promise<string | undefined> {
    if (error.code === INSUFFICIENT_PRIVILEGE && !this.known.roles)
      throw new NeedsPrivateServer("its role lacks a privilege that the plan needs");
    const reason =
      this.lackOfServer(error) ??
      this.lackOfObject(error, statement) ??
      this.earlierStep(error, statement) ??
      (await this.uncopiedObject(error)) ??
      this.otherVersion(error);
    if (reason) this.excused.push(statement);
    return reason;
  }

  /** For a step that was refused here alone, so that later steps are not blamed for what it lacks. */
  excuse(statement: ParsedStatement): void {
    this.excused.push(statement);
  }

  /** What to do about a failure that the target would have too. */
  adviceOn({ code, hint }: DatabaseError): string | undefined {
    if (code !== INSUFFICIENT_PRIVILEGE) return hint;
    const advice = `The plan was rehearsed as the role ${this.known.profile.role}. Grant it what it lacks, or set DIRECT_URL or directUrl to the role that migrates.`;
    return hint ? `${hint}\n${advice}` : advice;
  }

  /** Why a step that ran may go otherwise on the target. */
  doubtsAbout(statement: ParsedStatement, written: TableName[] = []): string[] {
    const { gaps, otherVersion, profile } = this.known;
    const { node, sql } = statement;
    if ("CreateExtensionStmt" in node) return [];
    const reasons = gaps
      .filter((gap) => touches(gap, statement, written))
      .map(({ label }) => `it touches the ${label}, which the scratch server cannot build`);
    const inCode = /\bcreate\s+extension\s+(?:if\s+not\s+exists\s+)?"?([\w-]*)/gi;
    for (const [, name = ""] of "DoStmt" in node ? sql.matchAll(inCode) : [])
      if (!profile.extensions.includes(name))
        reasons.push("it may install an extension that the target's server lacks");
    return [...reasons, ...(otherVersion?.doubtsAbout(statement) ?? [])];
  }

  private lackOfServer(error: DatabaseError): string | undefined {
    const { code, message, hint = "" } = error;
    const { profile, roles = [] } = this.known;
    if (/pg_(execute_server_program|(read|write)_server_files)/.test(`${message} ${error.detail}`))
      return "it uses files or programs, which a rehearsal may not";
    if (code === STAND_IN_CALLED) return `${message}, which the scratch server does not have`;
    const extension = extensionIn(message);
    if (extension)
      return profile.extensions.includes(extension)
        ? `the target's server has the extension ${extension}, and the scratch server does not`
        : undefined;
    if (ABOUT_THE_MACHINE.test(message) && code !== INSUFFICIENT_PRIVILEGE)
      return `it needs something that the scratch server lacks${said(error)}`;
    const needsSuperuser =
      code === INSUFFICIENT_PRIVILEGE &&
      /superuser|system trigger|set parameter/i.test(message + hint);
    if (needsSuperuser && profile.roles.some((role) => HOSTED.test(role)))
      return `it needs a superuser${said(error)}, unless the hosting service allows it`;
    const role = missingRoleIn(error);
    if (role && profile.roles.includes(role) && !roles.includes(role))
      return `it uses the role ${role}, which has no stand-in`;
    return undefined;
  }

  private lackOfObject(error: DatabaseError, statement: ParsedStatement): string | undefined {
    const { code = "", message } = error;
    const { gaps, imitated } = this.known;
    // What the data violates here, it violates on the target.
    if (code.startsWith("23") && code !== "23502") return undefined;
    const names = quotedNamesIn(message);
    const isNamed = (gap: Gap): boolean =>
      gap.names.flat().some((name) => names.includes(name) || message.includes(` ${name} `));
    const isUndefined = UNDEFINED_NAME.includes(code);
    const gap = gaps.find(
      (one) => touches(one, statement, []) || (isUndefined && code !== "42703" && isNamed(one)),
    );
    if (gap && code !== INSUFFICIENT_PRIVILEGE)
      return `it touches the ${gap.label}, which the scratch server cannot build${said(error)}`;
    if (imitated.length > 0 && /^operator does not exist|^could not identify/.test(message))
      return `it may need the extension ${imitated.join(" or ")}, which the scratch server does not have${said(error)}`;
    return undefined;
  }

  private earlierStep(error: DatabaseError, { sql }: ParsedStatement): string | undefined {
    const { code = "", message } = error;
    const names = quotedNamesIn(message);
    const isAboutRows = /^(2[123]|P0)/.test(code);
    const isCause = ({ node, sql: earlier }: ParsedStatement): boolean => {
      if (code === INSUFFICIENT_PRIVILEGE) return /\b(grant|owner)\b/i.test(earlier);
      if (/\bcreate\s+extension\b/i.test(earlier))
        return UNDEFINED_NAME.includes(code) && code !== "42703";
      if (/^(Do|Call|Select)Stmt$/.test(kindOf(node))) return true;
      if (isAboutRows && /^(Index|View|Comment)Stmt$/.test(kindOf(node))) return false;
      const tables = JSON.stringify(node).matchAll(/"relname":"([^"]+)"/g);
      return (
        names.some((name) => mentions(earlier, name)) ||
        [...tables].some(([, table = ""]) => mentions(sql, table))
      );
    };
    const cause = this.excused.find(isCause);
    return (
      cause && `it may depend on line ${cause.line}, which could not be rehearsed${said(error)}`
    );
  }

  private async uncopiedObject({ message }: DatabaseError): Promise<string | undefined> {
    const [, kind = "", qualified = ""] =
      /^(\w+) "(.*?)"(?: for encoding .*)? does not exist$/s.exec(message) ?? [];
    const name = kind === "collation" ? qualified : (qualified.split(".").at(-1) ?? "");
    const query = HAS_OBJECT[kind];
    if (!query || this.known.wasBuilt(kind, name)) return undefined;
    const found = await this.known.profile.read((target) => target.select(query, [name]));
    return found.length > 0 ? `it uses the ${kind} ${qualified}, which is not copied` : undefined;
  }

  private otherVersion(error: DatabaseError): string | undefined {
    const { otherVersion, version, profile } = this.known;
    if (!otherVersion?.mayExplain(error)) return undefined;
    return `it fails on PostgreSQL ${version}${said(error)}, and may not on the target's ${profile.version}`;
  }
}
