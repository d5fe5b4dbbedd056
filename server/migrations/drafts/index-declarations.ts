// What to add to an ORM's own schema, which would otherwise drop the index in its next migration.

import type { IndexSuggestion } from "../../../contracts/statements";

const columnsOf = ({ keys }: IndexSuggestion): string[] => keys.map(({ column }) => column);
export const hasExpression = ({ keys }: IndexSuggestion): boolean => keys.some(({ call }) => call);

const BY_FIELD = "Use the fields' names where they differ from the columns'.";

export function prismaDeclaration(
  index: IndexSuggestion,
  place = "schema.prisma",
): string | undefined {
  // Prisma cannot declare an index on an expression, and leaves such an index alone.
  if (hasExpression(index)) return undefined;
  const line = `@@index([${columnsOf(index).join(", ")}], map: ${JSON.stringify(index.name)})`;
  return `Add this to the model of ${index.table} in ${place}. ${BY_FIELD}\n${line}`;
}

export function drizzleDeclaration({ table, name, keys }: IndexSuggestion): string {
  const parts = keys.map(({ column, call }) =>
    call ? `sql\`${call}(\${table.${column}})\`` : `table.${column}`,
  );
  const line = `index(${JSON.stringify(name)}).on(${parts.join(", ")})`;
  return `Add this to ${table} in your Drizzle schema, or the next migration will drop the index. ${BY_FIELD}\n${line}`;
}

export function typeormDeclaration(index: IndexSuggestion): string {
  const what = hasExpression(index) ? "{ synchronize: false }" : JSON.stringify(columnsOf(index));
  return `Add this to the entity of ${index.table}, or migration:generate will drop the index. ${BY_FIELD}\n@Index(${JSON.stringify(index.name)}, ${what})`;
}
