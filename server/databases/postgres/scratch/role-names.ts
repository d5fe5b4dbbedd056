import { type ParsedStatement, parseSql } from "../migrations/parse-script";
import { quoteName } from "../sql";
import type { Host } from "./host";

/** A name or a string, at the start of the text. */
const TOKEN = /^(?:"(?:[^"]|"")*"|'(?:[^']|'')*'|[^\s,;()"'/-]+)/;

interface Mention {
  role: string;
  /** In bytes. */
  location: number;
}

/** Where a statement's syntax tree names a role. */
export function rolesNamedIn(tree: unknown): Mention[] {
  if (typeof tree !== "object" || tree === null) return [];
  const { roletype, rolename, location, name, args } = tree as Record<string, unknown>;
  if (roletype === "ROLESPEC_CSTRING")
    return [{ role: String(rolename), location: Number(location) }];
  if (/^(role|session_authorization)$/i.test(String(name)) && Array.isArray(args)) {
    const value = args[0]?.A_Const;
    const role = value?.sval?.sval;
    return role && role !== "none" ? [{ role, location: value.location }] : [];
  }
  return Object.values(tree).flatMap(rolesNamedIn);
}

/**
 * What the target's roles are called on a scratch server. A shadow server has roles of its own,
 * which must not be touched, so there each one gets a name that starts with the database's.
 */
export class RoleNames {
  private readonly renamed = new Map<string, string>();

  private readonly prefix: string | undefined;

  constructor(
    private readonly host: Pick<Host, "name" | "isPrivate">,
    private readonly targetDatabase: string,
  ) {
    this.prefix = host.isPrivate ? undefined : host.name;
  }

  /** A role that the target lacks gets a name too, which is then missing in the same way. */
  of(role: string): string {
    if (!this.prefix || role.startsWith("pg_")) return role;
    const name = this.renamed.get(role) ?? `${this.prefix}_${this.renamed.size}`;
    this.renamed.set(role, name);
    return name;
  }

  quoted(role: string): string {
    return quoteName(this.of(role));
  }

  /** The statement as it is to run on the scratch server. */
  async translate(statement: ParsedStatement): Promise<ParsedStatement> {
    if (!this.prefix || rolesNamedIn(statement.node).length === 0) return statement;
    // The positions in its own tree count from the start of the file.
    const mentions = rolesNamedIn(await parseSql(statement.sql));
    const places = new Map(mentions.map(({ location, role }) => [location, role]));
    const bytes = Buffer.from(statement.sql);
    let sql = "";
    let end = bytes.length;
    for (const [location, role] of [...places].sort(([a], [b]) => b - a)) {
      sql = bytes.toString("utf8", location, end).replace(TOKEN, () => this.quoted(role)) + sql;
      end = location;
    }
    return { ...statement, sql: bytes.toString("utf8", 0, end) + sql };
  }

  /** Puts the target's names back into what the scratch server said. */
  restore(text: string): string {
    const originals = new Map([...this.renamed].map(([role, name]) => [name, role]));
    originals.set(this.host.name, this.targetDatabase);
    return text.replace(/sluice_scratch_\w+/g, (name) => originals.get(name) ?? name);
  }
}
