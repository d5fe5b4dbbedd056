/**
 * One value a process. Module variables will not do: the CLI and each of Next's bundles load their
 * own copy of a module, and a hot reload loads yet another.
 */
export function processWide<T>(name: string, create: () => T): T {
  const slots = globalThis as Record<symbol, unknown>;
  const key = Symbol.for(`sluice-studio.${name}`);
  slots[key] ??= create();
  return slots[key] as T;
}
