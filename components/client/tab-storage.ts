// What a tab keeps across a reload, for one person. Unlike localStorage it is not shared with other
// tabs, which could otherwise commit the same staged rows twice, and it goes when the tab closes.

const PREFIX = "sluice.tab.";

/** Null is the one user of local mode. */
const prefixOf = (person: string | null): string => `${PREFIX}${JSON.stringify([person])}`;

export function readForTab(person: string | null, key: string): unknown {
  try {
    return JSON.parse(sessionStorage.getItem(prefixOf(person) + key) ?? "null");
  } catch {
    return null;
  }
}

/** Null removes it. False when storage is full or switched off, and then no older value stays. */
export function writeForTab(person: string | null, key: string, value: object | null): boolean {
  try {
    sessionStorage.removeItem(prefixOf(person) + key);
    if (value) sessionStorage.setItem(prefixOf(person) + key, JSON.stringify(value));
    return true;
  } catch {
    return value === null;
  }
}

/** Removes what anyone else left here. Without a person, it removes everything. */
export function clearTabExcept(person?: string | null): void {
  const isKept = (key: string): boolean =>
    !key.startsWith(PREFIX) || (person !== undefined && key.startsWith(prefixOf(person)));
  try {
    for (const key of Object.keys(sessionStorage)) if (!isKept(key)) sessionStorage.removeItem(key);
  } catch {
    // Storage is switched off, so nothing was left.
  }
}
