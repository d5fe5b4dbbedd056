/** Names that `db.name` would read as a method or property of the database. */
const TAKEN =
  /^(_|auth$|aggregate$|stats$|version$|help$|hello$|watch$|logout$|get[A-Z]|create[A-Z]|drop[A-Z])/;

/** A collection as the shell names it, for statements that are shown. */
export function shellCollection(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) && !TAKEN.test(name)
    ? `db.${name}`
    : `db.getCollection(${JSON.stringify(name)})`;
}
