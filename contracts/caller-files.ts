import { z } from "zod";

export const callerFiles = z.object({
  migrations: z.array(
    z.object({ id: z.string(), sha256: z.string(), isAfterTarget: z.boolean().optional() }),
  ),
  refs: z.record(z.string(), z.string()).default({}),
});

export type CallerFiles = z.output<typeof callerFiles>;
