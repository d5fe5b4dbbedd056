export function openEmbeddedState(
  _folder: string,
  _packageRoot: string,
): Promise<{ url: string; close(): Promise<void> }> {
  return Promise.reject(new Error("Set STUDIO_STATE_URL."));
}
