import type { Language, SourceKind } from "../../../contracts/migrations";

/** The table or collection in which a tool records what it has applied. */
export interface LedgerSign {
  table: string;
  /** Set when the tool keeps it in a schema of its own. */
  schema?: string;
  /**
   * Set when applications use that name too. The table must then have these columns, and no others
   * but `optional`.
   */
  columns?: string[];
  optional?: string[];
  /** The column that holds a migration's name. */
  nameIn?: string;
  /** The column that holds the number which a migration's name starts with. */
  versionIn?: string;
  /** It keeps only the newest version, which stands for all earlier ones. */
  keepsNewestOnly?: boolean;
  /**
   * By column, the values that mark an entry as failed or undone. NULL is matched as empty text.
   */
  unfinished?: Record<string, RegExp>;
  /** The tool's other tables, such as its lock. */
  companions?: string[];
}

/** The comment lines that divide a file which holds both directions. */
export interface Directions {
  /** Left out when the up half simply starts at the top. */
  up?: RegExp;
  down: RegExp;
  noTransaction?: RegExp;
}

export interface OtherTool {
  name: string;
  /** Left out for SQL. */
  languages?: Language[];
  /** Set for a tool that the studio supports, whose ledger is foreign only to the other sources. */
  source?: SourceKind;
  /**
   * Files that mark a project, relative to its root. A final `*` stands for any script extension.
   */
  configs?: string[];
  /** Its default folders, where they are not among the usual ones. */
  folders?: string[];
  /** Matches a path inside the migrations folder. */
  path?: RegExp;
  /** Matches the start of a migration that is written in code. */
  text?: RegExp;
  /** Matches the start of a SQL file. */
  sqlText?: RegExp;
  directions?: Directions;
  /** What its SQL files can hold that only the tool itself can run. */
  features?: { name: string; path?: RegExp; text?: RegExp }[];
  ledgers: LedgerSign[];
}

/** Where two tools' signs overlap, the first in this list is named. */
export const OTHER_TOOLS: OtherTool[] = [
  {
    name: "dbmate",
    directions: {
      up: /^--\s*migrate:up\b/i,
      down: /^--\s*migrate:down\b/i,
      noTransaction: /^--\s*migrate:up\b.*\btransaction:false/i,
    },
    ledgers: [{ table: "schema_migrations", columns: ["version"], versionIn: "version" }],
  },
  {
    name: "goose",
    text: /pressly\/goose/,
    directions: {
      up: /^--\s*\+goose\s*up\b/i,
      down: /^--\s*\+goose\s*down\b/i,
      noTransaction: /^--\s*\+goose\s*no transaction/i,
    },
    features: [
      { name: "substitution of environment variables", text: /^--\s*\+goose\s*envsub on/im },
    ],
    ledgers: [
      { table: "goose_db_version", versionIn: "version_id", unfinished: { is_applied: /^false$/ } },
    ],
  },
  {
    name: "sql-migrate",
    configs: ["dbconfig.yml"],
    directions: {
      up: /^--\s*\+migrate\s+up\b/i,
      down: /^--\s*\+migrate\s+down\b/i,
      noTransaction: /^--\s*\+migrate\s+up\b.*\bnotransaction/i,
    },
    ledgers: [{ table: "gorp_migrations", nameIn: "id" }],
  },
  {
    name: "node-pg-migrate",
    text: /node-pg-migrate|\bpgm\b/,
    directions: { up: /^--[\s-]*up\s+migration/i, down: /^--[\s-]*down\s+migration/i },
    ledgers: [{ table: "pgmigrations", nameIn: "name" }],
  },
  {
    name: "tern",
    configs: ["tern.conf"],
    path: /^tern\.conf$/,
    directions: {
      down: /^---- create above \/ drop below ----/,
      noTransaction: /^---- tern: disable-tx ----/,
    },
    ledgers: [
      {
        table: "schema_version",
        columns: ["version"],
        versionIn: "version",
        keepsNewestOnly: true,
      },
    ],
  },
  {
    name: "MyBatis Migrations",
    directions: { down: /^--\s*\/\/\s*@UNDO/i },
    ledgers: [
      { table: "changelog", columns: ["id", "applied_at", "description"], versionIn: "id" },
    ],
  },
  {
    name: "Play Evolutions",
    folders: ["conf/evolutions/default"],
    directions: { up: /^--[\s-]*!Ups/, down: /^--[\s-]*!Downs/ },
    ledgers: [{ table: "play_evolutions", versionIn: "id", unfinished: { state: /^applying/ } }],
  },
  {
    name: "Flyway",
    configs: ["flyway.conf", "flyway.toml", "conf/flyway.conf"],
    folders: ["sql", "db/migration", "src/main/resources/db/migration"],
    path: /(^|\/)V\d[\d._]*__[^/]*\.(sql|java)$/,
    features: [
      { name: "baseline scripts", path: /^B\d[\d._]*__/ },
      { name: "callbacks", path: /^(before|after)[A-Z][A-Za-z]+(__.*)?\.sql$/ },
      { name: "placeholders", text: /\$\{[\w:.-]+\}/ },
    ],
    ledgers: [
      {
        table: "flyway_schema_history",
        nameIn: "script",
        versionIn: "version",
        unfinished: { success: /^false$/, type: /^(UNDO|DELETE)/ },
      },
    ],
  },
  {
    name: "Liquibase",
    configs: ["liquibase.properties"],
    folders: ["db/changelog", "src/main/resources/db/changelog"],
    path: /changelog[^/]*\.(xml|ya?ml)$/i,
    text: /databaseChangeLog/,
    sqlText: /^--\s*liquibase formatted sql/im,
    features: [{ name: "changesets", text: /^--\s*changeset\s/im }],
    ledgers: [
      { table: "databasechangelog", nameIn: "filename", companions: ["databasechangeloglock"] },
    ],
  },
  {
    name: "Atlas",
    configs: ["atlas.hcl"],
    path: /^atlas\.sum$/,
    features: [{ name: "archives and checkpoints", text: /^--\s*atlas:(txtar|checkpoint)/m }],
    ledgers: [
      {
        table: "atlas_schema_revisions",
        schema: "atlas_schema_revisions",
        versionIn: "version",
        unfinished: { error: /./ },
      },
    ],
  },
  {
    name: "Postgrator",
    configs: [".postgratorrc.json", ".postgratorrc.*"],
    path: /^\d+\.do\.([^/]*\.)?(sql|[cm]?js)$/,
    ledgers: [
      {
        table: "schemaversion",
        columns: ["version"],
        optional: ["name", "md5", "run_at"],
        versionIn: "version",
      },
    ],
  },
  {
    name: "graphile-migrate",
    configs: [".gmrc", ".gmrc.*"],
    path: /^committed\/\d+[^/]*\.sql$|^current\.sql$/,
    features: [{ name: "working migration", path: /^current\.sql$/ }],
    ledgers: [
      {
        table: "migrations",
        schema: "graphile_migrate",
        nameIn: "filename",
        companions: ["current"],
      },
    ],
  },
  {
    name: "Supabase",
    configs: ["supabase/config.toml"],
    folders: ["supabase/migrations"],
    ledgers: [
      {
        table: "schema_migrations",
        schema: "supabase_migrations",
        versionIn: "version",
        companions: ["seed_files"],
      },
    ],
  },
  {
    name: "golang-migrate",
    languages: ["sql", "shell"],
    path: /^\d+_[^/]*\.up\.(sql|json)$/,
    ledgers: [
      {
        table: "schema_migrations",
        columns: ["version", "dirty"],
        versionIn: "version",
        keepsNewestOnly: true,
        unfinished: { dirty: /^true$/ },
      },
    ],
  },
  {
    name: "sqlx",
    configs: [".sqlx", "sqlx.toml"],
    ledgers: [
      { table: "_sqlx_migrations", versionIn: "version", unfinished: { success: /^false$/ } },
    ],
  },
  {
    name: "Diesel",
    configs: ["diesel.toml"],
    path: /^\d[^/]*\/up\.sql$/,
    ledgers: [{ table: "__diesel_schema_migrations", versionIn: "version" }],
  },
  {
    name: "Hasura",
    folders: ["hasura/migrations"],
    path: /^[^/]+\/\d{13}_[^/]*\/up\.sql$/,
    ledgers: [],
  },
  {
    name: "Sqitch",
    configs: ["sqitch.plan"],
    ledgers: [{ table: "changes", schema: "sqitch", nameIn: "change" }],
  },
  {
    name: "Knex",
    configs: ["knexfile.*"],
    text: /\bknex\b/i,
    ledgers: [{ table: "knex_migrations", nameIn: "name", companions: ["knex_migrations_lock"] }],
  },
  {
    name: "Kysely",
    configs: ["kysely.config.*", ".config/kysely.config.*"],
    text: /\bkysely\b|\bdb\.schema\b/i,
    ledgers: [{ table: "kysely_migration", nameIn: "name", companions: ["kysely_migration_lock"] }],
  },
  {
    name: "TypeORM",
    configs: ["ormconfig.json", "ormconfig.*"],
    folders: ["src/migration", "src/migrations", "src/database/migrations"],
    text: /\btypeorm\b|\bqueryRunner\b/,
    ledgers: [
      { table: "migrations", columns: ["id", "timestamp", "name"], versionIn: "timestamp" },
    ],
  },
  {
    name: "Sequelize",
    configs: [".sequelizerc"],
    text: /\bqueryInterface\b|\bsequelize\b/i,
    ledgers: [{ table: "SequelizeMeta", nameIn: "name" }],
  },
  {
    name: "MikroORM",
    configs: ["mikro-orm.config.*", "src/mikro-orm.config.*"],
    text: /@mikro-orm\/migrations(?!-mongodb)/,
    ledgers: [{ table: "mikro_orm_migrations", nameIn: "name" }],
  },
  {
    name: "db-migrate",
    text: /\bdbmigrate\b/,
    ledgers: [{ table: "migrations", columns: ["id", "name", "run_on"], nameIn: "name" }],
  },
  {
    name: "postgres-migrations",
    ledgers: [
      { table: "migrations", columns: ["id", "name", "hash", "executed_at"], versionIn: "id" },
    ],
  },
  {
    name: "Rails",
    folders: ["db/migrate"],
    text: /ActiveRecord::Migration/,
    ledgers: [
      {
        table: "schema_migrations",
        columns: ["version"],
        versionIn: "version",
        companions: ["ar_internal_metadata"],
      },
    ],
  },
  {
    name: "Ecto",
    folders: ["priv/repo/migrations"],
    text: /\bEcto\.Migration\b/,
    ledgers: [
      { table: "schema_migrations", columns: ["version", "inserted_at"], versionIn: "version" },
    ],
  },
  {
    name: "Laravel",
    text: /Illuminate\\Database/,
    ledgers: [{ table: "migrations", columns: ["id", "migration", "batch"], nameIn: "migration" }],
  },
  {
    name: "Alembic",
    configs: ["alembic.ini"],
    folders: ["alembic"],
    text: /\b(from|import) alembic\b/,
    ledgers: [{ table: "alembic_version", nameIn: "version_num" }],
  },
  {
    name: "Django",
    configs: ["manage.py"],
    text: /\bfrom django\.db\b/,
    ledgers: [{ table: "django_migrations", nameIn: "name" }],
  },
  {
    name: "Entity Framework",
    ledgers: [{ table: "__EFMigrationsHistory", nameIn: "MigrationId" }],
  },
  {
    name: "migrate-mongo",
    languages: ["shell"],
    configs: ["migrate-mongo-config.*"],
    text: /\bdb\s*\.(collection|createCollection)\(|\bup\b[^(\n]*\(db, client\)/,
    ledgers: [
      {
        table: "changelog",
        columns: ["fileName", "appliedAt"],
        optional: ["fileHash", "migrationBlock"],
        nameIn: "fileName",
      },
    ],
  },
  {
    name: "Mongock",
    languages: ["shell"],
    ledgers: [{ table: "mongockChangeLog", nameIn: "changeId" }],
  },
  {
    name: "Prisma Migrate",
    source: "prisma",
    ledgers: [
      { table: "_prisma_migrations", nameIn: "migration_name", unfinished: { finished_at: /^$/ } },
    ],
  },
  {
    name: "Drizzle",
    source: "drizzle",
    ledgers: [{ table: "__drizzle_migrations", schema: "drizzle" }],
  },
];

export function speaks(tool: OtherTool, language: Language): boolean {
  return (tool.languages ?? ["sql"]).includes(language);
}

/**
 * The tools that a project in this language may belong to, less those that `migrations.ignore`
 * names. Their ledgers still count.
 */
export function toolsFor(language: Language, ignore: string[]): OtherTool[] {
  const ignored = new Set(ignore.map((name) => name.toLowerCase()));
  return OTHER_TOOLS.filter(
    (tool) => speaks(tool, language) && !ignored.has(tool.name.toLowerCase()),
  );
}
