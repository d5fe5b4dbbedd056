// What can still be said of a plan when the scratch server's major version is not the target's.
import type { DatabaseError } from "pg";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import type { ParsedStatement } from "../migrations/parse-script";
import { findAll, wordsOf } from "../review/syntax";
import { quoteValue } from "../sql";
import { kindOf } from "./replay";
import type { TargetProfile } from "./target-profile";

/** Failures that every version has alike: of data, of names, of dependencies and of privileges. */
const STABLE_CODES =
  /^(2[1235]...|2BP01|3F000|428(03|04|30|46|C9)|42(501|701|702|703|710|723|P01|P06|P07|P10)|55P04|P0...)$/;
const STABLE_MESSAGES =
  /^(cannot alter type of a column used|multiple primary keys|type ".*" does not exist|(constraint|index|trigger|policy|role) ".*" .*does not exist|cannot (update|delete from) table|cannot truncate|cannot (drop columns from|change (name|data type) of) view|extension ".*" is not available|index ".*" is not valid|could not open extension control)/;
/** PostgreSQL 18 names NOT NULL constraints, and 16 changed what a role may do to other roles. */
const UNSTABLE_MESSAGES = /_not_null\d*"|permission denied to \w+ role|SET ROLE/;

/** What a version began to accept, though an older one may parse it. Also for the text of code. */
const ADDITIONS: [since: number, what: string, pattern: RegExp][] = [
  [15, "MERGE", /\bmerge\s+into\b/i],
  [15, "NULLS NOT DISTINCT", /\bnulls\s+not\s+distinct\b/i],
  [15, "security_invoker", /\bsecurity_invoker\b/i],
  [15, "a numeric's negative scale", /\b(numeric|decimal)\s*\(\s*\d+\s*,\s*-/i],
  [16, "SQL/JSON syntax", /\bis\s+(not\s+)?json\b|\bjson_(array|objectagg|arrayagg)\s*\(/i],
  [
    16,
    "numbers in other bases or with underscores",
    /(?<![\w$'"\\-])(0[xob][\da-f]+|\d+(_\d{3})+)(?![\w'"-])/i,
  ],
  [16, "STORAGE DEFAULT", /\bstorage\s+default\b/i],
  [16, "a collation's rules", /\bcreate\s+collation\b[^;]*\brules\b/i],
  [16, "statistics without a name", /\bcreate\s+statistics\s+(on\b|\()/i],
  [17, "SQL/JSON syntax", /\bjson_(table|exists|query|value|scalar|serialize)\s*\(/i],
  [17, "this form of MERGE", /\bmerge\s+into\b[^;]*\b(returning|by\s+(source|target))\b/i],
  [17, "the MAINTAIN privilege", /\b(grant|revoke)\b[^;]*\bmaintain\b/i],
  [17, "SET EXPRESSION", /\bset\s+expression\b/i],
  [17, "random with bounds", /\brandom\s*\(\s*[^\s)]/i],
  [17, "the builtin collation provider", /\bprovider\s*=\s*'?builtin/i],
  [17, "an event trigger on login", /\bevent\s+trigger\b[^;]*\bon\s+login\b/i],
  [17, "an infinite interval", /interval\s+'[-+]?infinity'|'[-+]?infinity'\s*::\s*interval/i],
  [17, "an exclusion constraint on a partitioned table", /\bexclude\b[^;]*\bpartition\s+by\b/i],
  [18, "a virtual generated column", /\bgenerated\s+always\s+as\s*\((?![^;]*\bstored\b)/i],
  [18, "temporal or unenforced constraints", /\bwithout\s+overlaps\b|\bnot\s+enforced\b/i],
  [18, "OLD and NEW in RETURNING", /\breturning\b[^;]*\b(old|new)\s*\./i],
  [
    18,
    "a newer storage option",
    /\b(autovacuum_vacuum_max_threshold|vacuum_max_eager_freeze_failure_rate|publish_generated_columns)\b/i,
  ],
];

/** Which of the given words name a function, type, relation, collation or setting. */
const KNOWN_NAMES = `
  SELECT name FROM (SELECT proname, oid FROM pg_proc UNION ALL SELECT typname, oid FROM pg_type
    UNION ALL SELECT relname, oid FROM pg_class UNION ALL SELECT collname, oid FROM pg_collation
    UNION ALL SELECT lower(name), 0 FROM pg_settings) known(name, oid)
  WHERE name = ANY($1) AND (oid < 16384 OR $2::bool)`;

const PARTITIONED = `SELECT relname AS name FROM pg_class WHERE relkind = 'p'`;

async function namesFrom(
  session: Session,
  sql: string,
  values: (string | string[])[] = [],
): Promise<string[]> {
  return (await session.select<{ name: string }>(sql, values)).map(({ name }) => name);
}

/** The names that a statement needs the server to have. */
function namesUsedBy({ node }: ParsedStatement): string[] {
  const typeNames = JSON.stringify(node).matchAll(/"names":\[[^\]]*"sval":"(\w+)"\}\}\]/g);
  return [
    ...findAll(node, "FuncCall").flatMap(({ funcname }) => wordsOf(funcname).slice(-1)),
    ...findAll(node, "VariableSetStmt").map(({ name = "" }) => name.toLowerCase()),
    ...[...typeNames].map(([, name = ""]) => name),
  ];
}

/** %TYPE of a table that the plan has yet to create would count as a syntax error. */
function canBeNested(body: string): boolean {
  const isBareBlock = /^\s*(declare|begin)\b[\s\S]*\bend\s*$/i.test(body);
  return isBareBlock && !/%\s*(row)?type\b|--.*\s*$/i.test(body);
}

/**
 * PostgreSQL parses all of a string before it runs any of it, and the division ends the run at once.
 * So this checks the syntax, takes no lock and does nothing. A block is compiled in the same way.
 */
function syntaxCheckOf({ node, sql }: ParsedStatement): string {
  const options = findAll("DoStmt" in node ? node : {}, "DefElem");
  const option = (name: string): string | undefined =>
    findAll(
      options.find(({ defname }) => defname === name),
      "String",
    )[0]?.sval;
  const body = option("as")?.replace(/;\s*$/, "");
  const isPlain = body && (option("language") ?? "plpgsql") === "plpgsql" && canBeNested(body);
  const check = isPlain
    ? `BEGIN RETURN;\n${body}; END`
    : `BEGIN EXECUTE ${quoteValue(`SELECT 1/0;\n${sql}`)}; EXCEPTION WHEN division_by_zero THEN NULL; END`;
  return `SET LOCAL check_function_bodies = on; DO ${quoteValue(check)}`;
}

export class OtherVersion {
  private constructor(
    private readonly profile: TargetProfile,
    private readonly version: number,
    private readonly planText: string,
    /** Of the plan's words, those that the target has a use for. */
    private readonly onTarget: string[],
    /** Those that are built into the scratch server, and that the target does not know. */
    private readonly onlyHere: string[],
    private readonly partitioned: string[],
  ) {}

  static async study(
    admin: Session,
    version: number,
    profile: TargetProfile,
    planText: string,
  ): Promise<OtherVersion> {
    const words = [...new Set(planText.toLowerCase().match(/[a-z_]\w*/g))];
    const builtIn = await namesFrom(admin, KNOWN_NAMES, [words, "false"]);
    return profile.read(async (target) => {
      const onTarget = await namesFrom(target, KNOWN_NAMES, [words, "true"]);
      const isDefined = (name: string): boolean =>
        new RegExp(`\\b(function|aggregate|type|domain|table)\\s+(\\S+\\.)?"?${name}\\b`, "i").test(
          planText,
        );
      const onlyHere = builtIn.filter((name) => !onTarget.includes(name) && !isDefined(name));
      const partitioned = await namesFrom(target, PARTITIONED);
      return new OtherVersion(profile, version, planText, onTarget, onlyHere, partitioned);
    });
  }

  /** Why the target would refuse the statement, whatever the scratch server makes of it. */
  async refusalOf(statement: ParsedStatement): Promise<string | undefined> {
    const target = `PostgreSQL ${this.profile.version}`;
    const missing = namesUsedBy(statement).find((name) => this.onlyHere.includes(name));
    // An extension that the plan installs may bring it.
    if (missing && !/\bcreate\s+extension\b/i.test(this.planText))
      return `${missing} does not exist in ${target}`;
    // The target might write the statement to its log.
    if (/\bpassword\s+'/i.test(statement.sql)) return undefined;
    try {
      await this.profile.read((session) => session.run(syntaxCheckOf(statement)));
      return undefined;
    } catch (error) {
      const cause = serverErrorOf(error);
      if (!cause) throw error;
      return ["42601", "0A000"].includes(cause.code ?? "")
        ? `${cause.message}, in ${target}`
        : undefined;
    }
  }

  /** Additions that depend on what a table or a type is, and not on the statement alone. */
  private additionsByObject({ node, sql }: ParsedStatement): [number, string][] {
    const found: [number, string][] = [];
    if ("AlterEnumStmt" in node && node.AlterEnumStmt.newVal && !node.AlterEnumStmt.oldVal) {
      const type = wordsOf(node.AlterEnumStmt.typeName).at(-1) ?? "";
      if (!this.onTarget.includes(type.toLowerCase())) found.push([17, "new values in a new enum"]);
    }
    if (!("AlterTableStmt" in node)) return found;
    const table = node.AlterTableStmt.relation?.relname ?? "";
    const isNew = !this.onTarget.includes(table.toLowerCase());
    if (!this.partitioned.includes(table) && !(isNew && /\bpartition\s+by\b/i.test(this.planText)))
      return found;
    if (/\breferences\b.*\bnot\s+valid\b/is.test(sql))
      found.push([18, "a NOT VALID foreign key on a partitioned table"]);
    if (/\b(exclude|identity|access\s+method)\b/i.test(sql))
      found.push([17, "this change to a partitioned table"]);
    return found;
  }

  /** Why a statement that ran here may yet fail on the target. */
  doubtsAbout(statement: ParsedStatement): string[] {
    const { sql, node } = statement;
    const target = this.profile.version;
    const byText = ADDITIONS.filter(([, , pattern]) => pattern.test(sql));
    const additions = [...byText, ...this.additionsByObject(statement)]
      .filter(([since]) => target < since && since <= this.version)
      .map(
        ([since, what]) =>
          `it seems to use ${what}, which came with PostgreSQL ${since}, and the target runs ${target}`,
      );
    const words: string[] = sql.toLowerCase().match(/[a-z_]\w*/g) ?? [];
    const holdsCode = /^(Do|CreateFunction)Stmt$/.test(kindOf(node));
    const used = namesUsedBy(statement);
    const unknown = this.onlyHere.filter(
      (name) => words.includes(name) && (holdsCode || used.includes(name) || name.includes("_")),
    );
    return [
      ...additions,
      ...unknown.map((name) => `PostgreSQL ${target} has no ${name} of its own`),
    ];
  }

  /** Whether the failure may be one that only the scratch server's version has. */
  mayExplain({ code = "", message, where }: DatabaseError): boolean {
    if (UNSTABLE_MESSAGES.test(message)) return true;
    // From PostgreSQL 17 on, the functions of an index or a materialized view have no search path.
    const isInFunction = /SQL function|PL\/pgSQL function (?!inline_code_block)/.test(where ?? "");
    const hasNoPath = this.version >= 17 && this.profile.version < 17;
    if (hasNoPath && isInFunction && message.endsWith("does not exist")) return true;
    const missing = /^(?:function|type|relation) "?(?:[^(]*\.)?(\w+)[("]/.exec(message)?.[1];
    if (missing && message.endsWith("does not exist"))
      return this.onTarget.includes(missing) && code !== "42P01";
    return !STABLE_CODES.test(code) && !STABLE_MESSAGES.test(message);
  }
}
