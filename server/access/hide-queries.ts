/** A copy in which every `query` is null, and every `queries` empty: the two names that hold other people's statements. */
export function hideQueries<T>(value: T): T {
  if (Array.isArray(value)) return value.map(hideQueries) as T;
  if (typeof value !== "object" || value === null) return value;
  const hide = ([name, inner]: [string, unknown]): [string, unknown] => [
    name,
    name === "query" && typeof inner === "string"
      ? null
      : name === "queries" && Array.isArray(inner)
        ? []
        : hideQueries(inner),
  ];
  return Object.fromEntries(Object.entries(value).map(hide)) as T;
}
