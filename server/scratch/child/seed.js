// Runs a seed script as its own program. If it exports a function by default, that gets the URL.
import { createLoader } from "../../migrations/tools/code/child/loader.js";

// So that the script sees itself as the program, with no arguments.
process.argv.splice(1, 1);

try {
  const exported = await createLoader(process.cwd())(process.argv[1] ?? "");
  const seed = exported?.default ?? exported;
  if (typeof seed === "function") {
    await seed(process.env.DATABASE_URL);
    process.exit();
  }
} catch (error) {
  console.error(error);
  process.exit(1);
}
