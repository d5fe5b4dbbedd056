import type { ErrorBody } from "../../contracts/errors";

/** A setting that has no effect. It has the shape of an error, and like one it quotes no value. */
export function configWarning(message: string, why: string, fix: string): ErrorBody {
  return { code: "invalid_config", message, why, fix };
}
