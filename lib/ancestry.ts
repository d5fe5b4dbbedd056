/** The given nodes and everything before them. */
export function withAncestors(
  nodes: { id: string; parents: string[] }[],
  ids: string[],
): Set<string> {
  const parents = new Map(nodes.map((node) => [node.id, node.parents]));
  const found = new Set(ids);
  // A Set's iterator also visits what is added on the way.
  for (const id of found) for (const parent of parents.get(id) ?? []) found.add(parent);
  return found;
}
