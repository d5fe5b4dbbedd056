/** Uses the browser's own download, which streams to disk and marks a broken one as failed. */
export function download(href: string, name: string): void {
  Object.assign(document.createElement("a"), { href, download: name }).click();
}
