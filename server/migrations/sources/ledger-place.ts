import type { Database } from "../../../contracts/engine";

/** A pattern for `survey` that matches one name. */
export function exactly(name: string): string {
  return `^${name.replace(/\W/g, "\\$&")}$`;
}

/** Where a table of that name is found without its schema, or else would be created. */
export async function schemaOnPath(database: Database, name: string): Promise<string | undefined> {
  const { tables, currentSchema } = await database.migrations.survey(
    { kind: "studio" },
    exactly(name),
  );
  const schemas = tables
    .filter(({ table, isOnPath }) => table === name && isOnPath)
    .map(({ schema }) => schema);
  return schemas.find((schema) => schema === currentSchema) ?? schemas[0] ?? currentSchema;
}
