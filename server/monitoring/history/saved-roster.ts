// A replica that has vanished must stay missed when another studio takes over as the leader.
import type { Shelf } from "./shelf";

const NAME = "replicas";
const SAVE_EVERY_MS = 60_000;

export class SavedRoster {
  private saved = { names: "[]", at: -Infinity };

  constructor(
    private readonly shelf: Shelf,
    private readonly roster: Map<string, number>,
  ) {}

  async restore(names: string[]): Promise<void> {
    if (!names.includes(NAME)) return;
    const [stored] = await this.shelf.read<{ lastSeen: [string, number][] }>([NAME]);
    this.roster.clear();
    for (const [name, at] of stored?.lastSeen ?? []) this.roster.set(name, at);
    this.saved.names = JSON.stringify([...this.roster.keys()]);
  }

  async save(now: number): Promise<void> {
    const names = JSON.stringify([...this.roster.keys()]);
    const isDue = this.roster.size > 0 && now - this.saved.at >= SAVE_EVERY_MS;
    if (names === this.saved.names && !isDue) return;
    await this.shelf.write(NAME, { lastSeen: [...this.roster] });
    this.saved = { names, at: now };
  }
}
