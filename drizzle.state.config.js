// For `npm run state:generate`. Not drizzle.config.js, which the studio would take for a user's
// project.
export default {
  dialect: "postgresql",
  casing: "snake_case",
  schema: "./server/state/schema.ts",
  out: "./server/state/migrations",
};
