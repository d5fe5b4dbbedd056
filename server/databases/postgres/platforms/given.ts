// A hosting platform's own schemas, roles and extensions. Migrations may use them without creating
// them, and they are no part of the project's schema.

import type { Platform } from "../../../../contracts/migration-target";
import type { SqlFile } from "../../../../contracts/schema";
import { parseStatements } from "../migrations/parse-script";
import { type Fact, type Facts, keyOf, type StableId } from "../schema/delta";
import { without } from "../schema/facts";
import type { Unmodeled } from "../schema/unmodeled";
import { quoteName } from "../sql";
import type { PlatformFacts } from "./platform";
import { SUPABASE } from "./supabase";

const PLATFORMS: Record<Platform, PlatformFacts> = { supabase: SUPABASE };

export function schemasOf(platform: Platform | undefined): string[] {
  return platform ? PLATFORMS[platform].schemas : [];
}

/** The same file, less its statements about extensions that only the platform has. */
async function withoutHosted(file: SqlFile, { hostedExtensions }: PlatformFacts): Promise<SqlFile> {
  const names = hostedExtensions.join("|");
  const about = `(create|alter|drop|comment\\s+on)\\s+extension\\s+(if\\s+(not\\s+)?exists\\s+)?"?(${names})\\b`;
  if (!new RegExp(about, "i").test(file.sql)) return file;
  let { sql } = file;
  for (const statement of await parseStatements(file.sql, file.file))
    if (new RegExp(`^${about}`, "i").test(statement.sql))
      sql = sql.replace(statement.sql, (text) => text.replace(/[^\n]/g, ""));
  return { ...file, sql };
}

/** What to run on an empty database for `files` to find the platform there, and then those files. */
export async function onPlatform(
  platform: Platform,
  files: SqlFile[],
  like: Facts | undefined,
): Promise<SqlFile[]> {
  const facts = PLATFORMS[platform];
  const isInstalled = (name: string): boolean =>
    like?.facts.some(
      ({ id, payload }) =>
        id.kind === "extension" && id.name === name && payload.schema === facts.extensionSchema,
    ) ?? true;
  const extensions = facts.installedExtensions
    .filter(isInstalled)
    .map((name) => `CREATE EXTENSION ${quoteName(name)} SCHEMA ${facts.extensionSchema};`);
  const standIn = {
    file: "the platform's schemas",
    sql: [facts.standIn, ...extensions].join("\n"),
  };
  const own = await Promise.all(files.map((file) => withoutHosted(file, facts)));
  if (like) return [standIn, ...own];
  // With no database to imitate, names resolve as they do on the platform. Lines keep their numbers.
  const path = `SET search_path = public, ${facts.extensionSchema};`;
  return [standIn, ...own.map((file) => ({ ...file, sql: path + file.sql }))];
}

function schemaOf(id: StableId): string | undefined {
  if (id.kind === "schema") return id.name;
  if ("target" in id) return schemaOf(id.target);
  return "schema" in id && typeof id.schema === "string" ? id.schema : undefined;
}

class Sorter {
  constructor(private readonly platform: PlatformFacts) {}

  isInside(id: StableId): boolean {
    return this.platform.schemas.includes(schemaOf(id) ?? "");
  }

  /** The triggers, of tables and of events, that call a function of the project's. */
  private callersIn({ edges }: Facts): Set<string> {
    const calls = edges.filter(({ to }) => to.kind === "function" && !this.isInside(to));
    return new Set(calls.map(({ from }) => keyOf(from)));
  }

  /** A project may put policies and triggers on the platform's tables. */
  additionsIn(source: Facts): Fact[] {
    const callers = this.callersIn(source);
    return source.facts.filter(
      ({ id }) =>
        this.isInside(id) &&
        (id.kind === "policy" || (id.kind === "trigger" && callers.has(keyOf(id)))),
    );
  }

  projectsPartOf(source: Facts): Facts {
    const { roles, installedExtensions, hostedExtensions } = this.platform;
    const callers = this.callersIn(source);
    return without(source, ({ id }) => {
      if (id.kind === "extension")
        return [...installedExtensions, ...hostedExtensions].includes(id.name);
      if (id.kind === "eventTrigger") return !callers.has(keyOf(id));
      // The platform grants its roles rights on whatever is created.
      return this.isInside(id) || (id.kind === "acl" && roles.test(id.grantee));
    });
  }
}

/** The tables and schemas that hold `additions`. */
function holdersOf(additions: Fact[], { facts }: Facts): Fact[] {
  const byKey = new Map(facts.map((fact) => [keyOf(fact.id), fact]));
  const above = ({ parent }: Fact): Fact[] => {
    const holder = parent && byKey.get(keyOf(parent));
    return holder ? [holder, ...above(holder)] : [];
  };
  return additions.flatMap(above);
}

/**
 * Two schemas with the platform left out. Its tables that the project has added to stay, alike on
 * both sides.
 */
export function withoutPlatform(
  platform: Platform | undefined,
  from: Facts,
  to: Facts,
): [Facts, Facts] {
  if (!platform) return [from, to];
  const sorter = new Sorter(PLATFORMS[platform]);
  const holders = [from, to].flatMap((side) => holdersOf(sorter.additionsIn(side), side));
  const shared = [...new Map(holders.map((fact) => [keyOf(fact.id), fact])).values()];
  function reduced(side: Facts): Facts {
    const facts = [...sorter.projectsPartOf(side).facts, ...shared, ...sorter.additionsIn(side)];
    const edges = side.edges.filter(
      (edge) => !shared.some(({ id }) => keyOf(id) === keyOf(edge.from)),
    );
    return without({ facts, edges }, () => false);
  }
  return [reduced(from), reduced(to)];
}

export function unmodeledOutside(platform: Platform | undefined, all: Unmodeled[]): Unmodeled[] {
  const schemas = schemasOf(platform);
  return all.filter(({ object }) => !schemas.some((schema) => object.startsWith(`${schema}.`)));
}
