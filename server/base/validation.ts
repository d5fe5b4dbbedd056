import type { z } from "zod";

/**
 * One line a problem, each starting with the key at fault. Never repeats a value: it may be a
 * secret.
 */
export function describeIssues(error: z.ZodError): string {
  const lines = error.issues.slice(0, 5).flatMap((issue) => {
    const path = issue.path.map(String);
    if (issue.code === "unrecognized_keys") {
      return issue.keys.map((key) => `${[...path, key].join(".")}: unknown key`);
    }
    const message = issue.code === "invalid_key" ? issue.issues[0]?.message : issue.message;
    return `${path.join(".") || "input"}: ${message}`;
  });
  return lines.join("\n");
}
