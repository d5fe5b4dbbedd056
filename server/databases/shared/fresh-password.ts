import type { PasswordFunction } from "../../../contracts/define-config";
import { hidePasswords, messageOf, StudioError } from "../../base/errors";

type Login = Parameters<PasswordFunction>[0];

function failure({ user }: Login, why: string): StudioError {
  return new StudioError({
    code: "password_rejected",
    message: `The config's password function gave no password for "${user}".`,
    why,
    fix: "Correct the function, or what it depends on. It is asked again for the next connection.",
  });
}

/** Asks the config's function, and waits no longer than a connection may take. */
export async function freshPassword(
  ask: PasswordFunction,
  { host, port, user }: Login,
  timeoutMs: number,
): Promise<string> {
  const login = { host, port, user };
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error("It did not answer in time.")), timeoutMs);
  });
  let password: unknown;
  try {
    password = await Promise.race([ask(login), late]);
  } catch (error) {
    throw failure(login, hidePasswords(messageOf(error)));
  } finally {
    clearTimeout(timer);
  }
  if (typeof password === "string" && password !== "") return password;
  throw failure(login, "It must return a string that is not empty.");
}
