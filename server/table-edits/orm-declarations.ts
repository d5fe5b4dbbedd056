// How each ORM declares a column, an index and a foreign key.
import type { DialectName } from "../../contracts/dialects";
import type { EditOf, NewColumn } from "../../contracts/table-edits";

export interface Orm {
  name: string;
  /** The packages that show that a project uses it. */
  packages: string[];
  place(table: string): string;
  column?(column: NewColumn, isKey: boolean, dialect: DialectName): string;
  index?(edit: EditOf<"add-index">, name: string): string;
  foreignKey?(edit: EditOf<"add-foreign-key">, name: string): string;
}

const quote = (text: string): string => JSON.stringify(text);
const fieldOf = (name: string): string => name.replace(/\W+/g, "_").replace(/^(?![a-z])/i, "f_");
const fields = (names: string[], prefix = ""): string =>
  names.map((name) => prefix + fieldOf(name)).join(", ");
const joined = (parts: unknown[], separator: string): string =>
  parts.filter(Boolean).join(separator);
const template = (sql: string): string => `\`${sql.replace(/[\\`]|\$\{/g, "\\$&")}\``;
const pascal = (words: string): string =>
  words.replace(/(?:^| )(.)/g, (_, first: string) => first.toUpperCase());

function parseType(type: string): { base: string; sizes: string[] } {
  const base = type.replace(/\s*\(.*\)/, "").toLowerCase();
  return { base, sizes: /\(([\d, ]+)\)/.exec(type)?.[1]?.match(/\d+/g) ?? [] };
}

/** Prisma's scalar, and the native type where that is not the scalar's default. */
const PRISMA_TYPES: [RegExp, string, string?][] = [
  [/^(bigint|int8)$/, "BigInt"],
  [/^(int|integer|int4)$/, "Int"],
  [/^smallint$/, "Int", "SmallInt"],
  [/^(numeric|decimal)$/, "Decimal", "Decimal"],
  [/^(double|double precision)$/, "Float"],
  [/^real$/, "Float", "Real"],
  [/^(varchar|character varying)$/, "String", "VarChar"],
  [/^(char|character)$/, "String", "Char"],
  [/^text$/, "String", "Text"],
  [/^uuid$/, "String", "Uuid"],
  [/^bool(ean)?$/, "Boolean"],
  [/^date$/, "DateTime", "Date"],
  [/^time$/, "DateTime", "Time"],
  [/^datetime$/, "DateTime", "DateTime"],
  [/^(timestamptz|timestamp with time zone)$/, "DateTime", "Timestamptz"],
  [/^timestamp( without time zone)?$/, "DateTime", "Timestamp"],
  [/^jsonb$/, "Json"],
  [/^json$/, "Json", "Json"],
  [/^bytea$/, "Bytes"],
  [/^blob$/, "Bytes", "Blob"],
];

function prismaDefault(sql: string): string {
  if (/^(-?[\d.]+|true|false)$/i.test(sql)) return sql.toLowerCase();
  if (/^(now\(\)|current_timestamp)$/i.test(sql)) return "now()";
  const text = /^'([^']*)'(::[\w ]+)?$/.exec(sql)?.[1];
  return text === undefined ? `dbgenerated(${quote(sql)})` : quote(text);
}

const PRISMA: Orm = {
  name: "Prisma",
  packages: ["prisma", "@prisma/client", "prisma-next"],
  place: (table) => `the model of ${table} in your Prisma schema`,
  column({ name, type, nullable, default: value, autoIncrement }, isKey, dialect) {
    const { base, sizes } = parseType(type);
    const [, scalar = `Unsupported(${quote(type)})`, native] =
      PRISMA_TYPES.find(([pattern]) => pattern.test(base)) ?? [];
    const size = sizes.length ? `(${sizes.join(", ")})` : "";
    const parts = [
      fieldOf(name),
      scalar + (nullable === false || isKey ? "" : "?"),
      isKey && "@id",
      autoIncrement && "@default(autoincrement())",
      value && `@default(${prismaDefault(value)})`,
      fieldOf(name) !== name && `@map(${quote(name)})`,
      native && dialect !== "sqlite" && `@db.${native}${size}`,
    ];
    return joined(parts, " ");
  },
  index: ({ columns, unique }, name) =>
    `@@${unique ? "unique" : "index"}([${fields(columns)}], map: ${quote(name)})`,
  foreignKey({ columns, references, onDelete = "no action", onUpdate = "no action" }, name) {
    const model = fieldOf(references.table);
    return `${model} ${model}? @relation(fields: [${fields(columns)}], references: [${fields(references.columns)}], onDelete: ${pascal(onDelete)}, onUpdate: ${pascal(onUpdate)}, map: ${quote(name)})`;
  },
};

function drizzleBuilder(name: string, type: string, dialect: DialectName): string {
  const { base, sizes } = parseType(type);
  const call = (builder: string, options?: string | false): string =>
    `${builder}(${joined([quote(name), options && `{ ${options} }`], ", ")})`;
  const [first, second = 0] = sizes;
  if (/^(timestamptz|timestamp with time zone)$/.test(base))
    return call("timestamp", "withTimezone: true");
  if (base === "bigint" && dialect !== "sqlite") return call(base, 'mode: "bigint"');
  if (/^(varchar|character varying)$/.test(base))
    return call("varchar", first && `length: ${first}`);
  if (/^(numeric|decimal)$/.test(base))
    return call(base, first && `precision: ${first}, scale: ${second}`);
  if (base === "double precision") return call("doublePrecision");
  const isPlain =
    /^(int|integer|smallint|real|double|text|boolean|date|datetime|time|timestamp|uuid|jsonb?|blob)$/;
  if (isPlain.test(type.toLowerCase())) return call(base);
  return call(`customType({ dataType: () => ${quote(type)} })`);
}

const DRIZZLE_NUMBERING: Partial<Record<DialectName, string>> = {
  postgresql: ".primaryKey().generatedByDefaultAsIdentity()",
  mysql: ".primaryKey().autoincrement()",
  sqlite: ".primaryKey({ autoIncrement: true })",
};

const DRIZZLE: Orm = {
  name: "Drizzle",
  packages: ["drizzle-orm"],
  place: (table) => `the table ${table} in your Drizzle schema`,
  column({ name, type, nullable, default: value, autoIncrement }, isKey, dialect) {
    const calls = [
      drizzleBuilder(name, type, dialect),
      autoIncrement ? DRIZZLE_NUMBERING[dialect] : isKey && ".primaryKey()",
      nullable === false && ".notNull()",
      value && `.default(sql${template(value)})`,
    ];
    return `${fieldOf(name)}: ${joined(calls, "")},`;
  },
  index: ({ columns, unique }, name) =>
    `${unique ? "uniqueIndex" : "index"}(${quote(name)}).on(${fields(columns, "table.")})`,
  foreignKey({ columns, references, onDelete, onUpdate }, name) {
    const foreign = fields(references.columns, `${fieldOf(references.table)}.`);
    const calls = [
      `foreignKey({ name: ${quote(name)}, columns: [${fields(columns, "table.")}], foreignColumns: [${foreign}] })`,
      onDelete && `.onDelete(${quote(onDelete)})`,
      onUpdate && `.onUpdate(${quote(onUpdate)})`,
    ];
    return joined(calls, "");
  },
};

const TYPEORM: Orm = {
  name: "TypeORM",
  packages: ["typeorm"],
  place: (table) => `the entity of ${table}`,
  column({ name, type, nullable, default: value, autoIncrement }, isKey) {
    const { base, sizes } = parseType(type);
    const [first, second] = sizes;
    const options = [
      `name: ${quote(name)}`,
      `type: ${quote(sizes.length ? base : type.toLowerCase())}`,
      first && `${/char|binary/.test(base) ? "length" : "precision"}: ${first}`,
      second && `scale: ${second}`,
      nullable !== false && !isKey && "nullable: true",
      value && `default: () => ${quote(value)}`,
    ];
    const decorator = `${isKey ? "Primary" : ""}${autoIncrement ? "Generated" : ""}Column`;
    return `@${decorator}({ ${joined(options, ", ")} })`;
  },
  index: ({ columns, unique }, name) =>
    `@Index(${quote(name)}, ${JSON.stringify(columns)}${unique ? ", { unique: true }" : ""})`,
  foreignKey({ columns, references, onDelete = "no action", onUpdate = "no action" }, name) {
    const joins = columns.map(
      (column, index) =>
        `{ name: ${quote(column)}, referencedColumnName: ${quote(references.columns[index] ?? "")}, foreignKeyConstraintName: ${quote(name)} }`,
    );
    const rules = `onDelete: ${quote(onDelete.toUpperCase())}, onUpdate: ${quote(onUpdate.toUpperCase())}`;
    return `@ManyToOne(() => ${pascal(fieldOf(references.table))}, { ${rules} })\n@JoinColumn([${joins.join(", ")}])`;
  },
};

const SEQUELIZE: Orm = {
  name: "Sequelize",
  packages: ["sequelize"],
  place: (table) => `the model of ${table}`,
  column({ name, type, nullable, default: value, autoIncrement }, isKey) {
    const options = [
      `type: ${quote(type)}`,
      isKey && "primaryKey: true",
      autoIncrement && "autoIncrement: true",
      nullable === false && "allowNull: false",
      value && `defaultValue: Sequelize.literal(${quote(value)})`,
    ];
    return `${quote(name)}: { ${joined(options, ", ")} },`;
  },
};

export const ORMS: Orm[] = [
  PRISMA,
  DRIZZLE,
  TYPEORM,
  SEQUELIZE,
  { name: "MikroORM", packages: ["@mikro-orm/core"], place: (table) => `the entity of ${table}` },
];
