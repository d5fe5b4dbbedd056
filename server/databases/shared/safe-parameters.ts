/** For an engine's `safeParameters`: the names, separated by spaces, that may have any value. */
export function withAnyValue(names: string): Record<string, RegExp> {
  return Object.fromEntries(
    names
      .trim()
      .split(/\s+/)
      .map((name) => [name.toLowerCase(), /^/]),
  );
}
