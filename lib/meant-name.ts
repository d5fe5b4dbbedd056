/** A shorter name is one letter away from too many others. */
const MIN_LENGTH = 4;

const folded = (name: string): string => name.toLowerCase().replace(/[-_\s]|\[\]$/g, "");

/** One letter added, dropped or changed, or two neighbours swapped. */
function isOneSlipFrom(given: string, known: string): boolean {
  let at = 0;
  while (at < given.length && given[at] === known[at]) at++;
  const rest = given.slice(at);
  const wanted = known.slice(at);
  const swapped = rest.charAt(1) + rest.charAt(0) + rest.slice(2);
  return (
    rest.slice(1) === wanted || rest === wanted.slice(1) || rest.slice(1) === wanted.slice(1) || swapped === wanted
  );
}

/** The known name that `given` is a misspelling of, if any. */
export function meantName(given: string, known: string[]): string | undefined {
  const plain = folded(given);
  return (
    known.find((name) => folded(name) === plain) ??
    known.find((name) => name.length >= MIN_LENGTH && isOneSlipFrom(plain, folded(name)))
  );
}
