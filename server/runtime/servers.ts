import type { Share } from "../../contracts/engine";

interface Shared {
  value: { close?(): Promise<void> };
  users: Set<object>;
}

/** What databases on the same server have in common. Each thing lasts until its last user goes. */
export class Servers {
  private readonly shared = new Map<string, Shared>();

  shareFor(user: object): Share {
    return <T extends object>(key: string, create: () => T): T => {
      const shared = this.shared.get(key) ?? { value: create(), users: new Set() };
      this.shared.set(key, shared);
      shared.users.add(user);
      return shared.value as T;
    };
  }

  async release(user: object): Promise<void> {
    const closing: (Promise<void> | undefined)[] = [];
    for (const [key, { value, users }] of this.shared) {
      if (!users.delete(user) || users.size > 0) continue;
      this.shared.delete(key);
      closing.push(value.close?.());
    }
    await Promise.all(closing);
  }
}
