import { z } from "zod";

export const refName = z
  .string()
  .max(200)
  .regex(
    /^[a-z0-9-]+(\/[a-z0-9-]+)*$/,
    'a ref name is lowercase letters, digits and hyphens, in segments joined by "/"',
  );
