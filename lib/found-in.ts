import type { Choice, FoundIn } from "../contracts/found-in";

/** Such as "Knex: connection in knexfile.js (development), with .env". */
export function describeFoundIn({ tool, file, key, environment, envFile }: FoundIn): string {
  const what = tool ? `${tool}: ${key}` : key;
  if (!file) return envFile ? `${what} in ${envFile}` : what;
  const place = environment ? `${file} (${environment})` : file;
  return envFile ? `${what} in ${place}, with ${envFile}` : `${what} in ${place}`;
}

export function describeChoice({ address, foundIn }: Choice): string {
  return foundIn ? `${address}, from ${describeFoundIn(foundIn)}` : address;
}
