import { randomBytes } from "node:crypto";
import { z } from "zod";
import { reportMasking } from "../masking/report";
import { databaseInput, defineOperation } from "./operation";

/** What is masked, whether the console's login holds, and the commands that create one that does. */
export const readMasking = defineOperation({
  permission: "administer",
  input: databaseInput.extend({
    /** The commands are for a login that can only read. */
    viewer: z.union([z.boolean(), z.stringbool()]).default(false),
  }),
  run: ({ database, viewer }, { getDatabase, signal }) =>
    reportMasking(
      getDatabase(database),
      // With a sign and both cases, which MySQL's password policy asks for.
      { password: `Aa1-${randomBytes(18).toString("base64url")}`, writes: !viewer },
      signal,
    ),
});
