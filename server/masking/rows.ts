import type { Database, Rows } from "../../contracts/engine";
import type { CellMap, Change, DeleteEffect, RowSelection } from "../../contracts/tables";
import { withDetails } from "../base/errors";
import { findTable, maskedError } from "../databases/shared/masking";
import { withMaskedCells } from "./columns";
import { rethrowWithoutValues } from "./errors";
import type { Login } from "./login";
import {
  assertUnmasked,
  holdsOwnSql,
  leftOutWarning,
  type Open,
  type TableAccess,
} from "./table-access";

/** A page gives a masked cell as null, so a null that comes back stands for nothing. */
function withoutStandIns(cells: CellMap, masked: string[], use: string): CellMap {
  const guessed = masked.find((name) => typeof cells.get(name) === "string");
  if (guessed !== undefined) throw maskedError(guessed, use);
  return new Map([...cells].filter(([name]) => !masked.includes(name)));
}

function allowedChanges({ table: { masked } }: TableAccess, changes: Change[]): Change[] {
  return changes.map((change, index) => {
    const { op, values, defaults } = change;
    const written = masked.find((name) =>
      op === "update"
        ? values.has(name) || defaults.includes(name)
        : typeof values.get(name) === "string",
    );
    if (written !== undefined)
      throw withDetails(maskedError(written, "written"), { change: index });
    const compared = masked.find((name) => change.expected.has(name));
    if (compared !== undefined)
      throw withDetails(maskedError(compared, "compared"), { change: index });
    return {
      op,
      key: withoutStandIns(change.key, masked, "used as a key"),
      values: withoutStandIns(values, masked, "written"),
      expected: change.expected,
      defaults: defaults.filter((name) => !masked.includes(name)),
    };
  });
}

/** Counting the rows that refer to a known one would say what their masked key holds. */
function maskedEffect({ mask }: TableAccess, effect: DeleteEffect): DeleteEffect {
  const table = findTable(mask, effect);
  const tellsValue = mask.links.some(
    ({ foreignKey, from, to }) =>
      foreignKey === effect.constraint &&
      to.table === effect.table &&
      table?.masked.includes(to.column) &&
      !findTable(mask, from)?.masked.includes(from.column),
  );
  if (!tellsValue && !table?.whyHidden) return effect;
  return { ...effect, rows: null, more: false, note: "Its foreign key is masked." };
}

export function maskedRows(database: Database, open: Open, login: () => Promise<Login>): Rows {
  const { rows, capabilities } = database;
  const { spellInserts } = rows;
  const readerOf = async (selection: RowSelection): Promise<Rows> =>
    holdsOwnSql(database, selection) ? (await login()).database.rows : rows;
  return {
    ...(spellInserts && {
      spellInserts: async (name, ...rest) => spellInserts((await open(name)).name, ...rest),
    }),
    async readPage(name, request, ...rest) {
      const access = await open(name);
      assertUnmasked(access, request);
      const page = await (await readerOf(request)).readPage(access.name, request, ...rest);
      const { masked } = access.table;
      // A field inside another has no column that could say so.
      if (capabilities.documents && masked.length > 0)
        page.warnings = [...(page.warnings ?? []), leftOutWarning(masked)];
      return withMaskedCells(page, access.table, database);
    },
    async readByKeys(name, keys, ...rest) {
      const access = await open(name);
      const allowed = keys.map((key) => withoutStandIns(key, access.table.masked, "used as a key"));
      const found = await rows.readByKeys(access.name, allowed, ...rest);
      return withMaskedCells(found, access.table, database);
    },
    async count(name, selection, ...rest) {
      const access = await open(name);
      assertUnmasked(access, selection);
      return (await readerOf(selection)).count(access.name, selection, ...rest);
    },
    async previewChanges(name, changes, ...rest) {
      const access = await open(name);
      const preview = await rows.previewChanges(
        access.name,
        allowedChanges(access, changes),
        ...rest,
      );
      return { ...preview, effects: preview.effects.map((effect) => maskedEffect(access, effect)) };
    },
    async commitChanges(name, changes, ...rest) {
      const access = await open(name);
      return rows
        .commitChanges(access.name, allowedChanges(access, changes), ...rest)
        .catch(rethrowWithoutValues);
    },
  };
}
