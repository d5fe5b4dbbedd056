export interface Box {
  id: string;
  height: number;
}

export interface Link {
  /** The table that holds the foreign key, and the one that it refers to. */
  from: string;
  to: string;
}

type Places = Map<string, { x: number; y: number }>;

interface Block {
  places: Places;
  width: number;
  height: number;
}

export const BOX_WIDTH = 240;
const COLUMN_STEP = BOX_WIDTH + 96;
const GAP = 32;
/** Width over height of the whole drawing, about that of a window. */
const ASPECT = 1.6;

function listsBy(links: Link[], key: keyof Link, value: keyof Link): Map<string, string[]> {
  const lists = new Map<string, string[]>();
  for (const link of links) lists.set(link[key], [...(lists.get(link[key]) ?? []), link[value]]);
  return lists;
}

function connectedGroups(boxes: Box[], neighboursOf: (id: string) => string[]): Box[][] {
  const unseen = new Map(boxes.map((box) => [box.id, box]));
  const groups: Box[][] = [];
  for (const [id, first] of unseen) {
    const group = [first];
    unseen.delete(id);
    for (const member of group) {
      for (const other of neighboursOf(member.id)) {
        const box = unseen.get(other);
        if (box && unseen.delete(other)) group.push(box);
      }
    }
    groups.push(group);
  }
  return groups;
}

/** A table comes after those it refers to. A cycle is entered at its first table. */
function ranksOf(group: Box[], parents: Map<string, string[]>): Box[][] {
  const placed = new Set<string>();
  const ranks: Box[][] = [];
  for (let left = group; left.length > 0; left = left.filter(({ id }) => !placed.has(id))) {
    const free = left.filter(({ id }) =>
      (parents.get(id) ?? []).every((parent) => placed.has(parent)),
    );
    ranks.push(free.length ? free : left.slice(0, 1));
    for (const { id } of ranks.at(-1) ?? []) placed.add(id);
  }
  return ranks;
}

const areaOf = (boxes: Box[]): number =>
  boxes.reduce((sum, { height }) => sum + (height + GAP) * COLUMN_STEP, 0);

/**
 * One column per rank, with each table near those it refers to. A tall rank wraps into several
 * columns, so that a table's 200 children stay close to it.
 */
function layOutGroup(group: Box[], parents: Map<string, string[]>): Block {
  const maxHeight = Math.max(900, Math.sqrt(areaOf(group) / ASPECT) * 1.2);
  const places: Places = new Map();
  const columns: { boxes: Box[]; height: number }[] = [];
  function pull({ id }: Box): number {
    const tops = (parents.get(id) ?? []).flatMap((parent) => places.get(parent)?.y ?? []);
    return tops.reduce((sum, y) => sum + y, 0) / (tops.length || 1);
  }
  for (const rank of ranksOf(group, parents)) {
    let column: (typeof columns)[number] | undefined;
    for (const box of rank.toSorted((a, b) => pull(a) - pull(b))) {
      if (!column || column.height + box.height > maxHeight) {
        column = { boxes: [], height: 0 };
        columns.push(column);
      }
      places.set(box.id, { x: (columns.length - 1) * COLUMN_STEP, y: column.height });
      column.boxes.push(box);
      column.height += box.height + GAP;
    }
  }
  const height = Math.max(...columns.map((column) => column.height));
  for (const column of columns)
    for (const { id } of column.boxes)
      (places.get(id) as { y: number }).y += (height - column.height) / 2;
  return { places, width: columns.length * COLUMN_STEP, height };
}

/** Lays out each connected group from left to right, and packs them in rows, largest first. */
export function layOut(boxes: Box[], allLinks: Link[]): Places {
  const links = allLinks.filter(({ from, to }) => from !== to);
  const parents = listsBy(links, "from", "to");
  const children = listsBy(links, "to", "from");
  const blocks = connectedGroups(boxes, (id) => [
    ...(parents.get(id) ?? []),
    ...(children.get(id) ?? []),
  ])
    .map((group) => layOutGroup(group, parents))
    .sort((a, b) => b.places.size - a.places.size || b.height - a.height);
  const maxWidth = Math.max(blocks[0]?.width ?? 0, Math.sqrt(areaOf(boxes) * ASPECT));
  const places: Places = new Map();
  let left = 0;
  let top = 0;
  let bottom = 0;
  for (const block of blocks) {
    if (left > 0 && left + block.width > maxWidth) {
      left = 0;
      top = bottom + GAP;
    }
    for (const [id, { x, y }] of block.places) places.set(id, { x: left + x, y: top + y });
    left += block.width;
    bottom = Math.max(bottom, top + block.height);
  }
  return places;
}
