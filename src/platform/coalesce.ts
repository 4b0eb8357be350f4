/**
 * Wraps a refresh so that its runs never overlap, and each call is answered by a run that began after the call.
 * Any number of calls made during one run share the next.
 */
export function coalesce(refresh: () => Promise<void>): () => Promise<void> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  return () => {
    if (next) return next;
    next = running.then(() => {
      next = undefined;
      return refresh();
    });
    running = next.catch(() => undefined);
    return next;
  };
}
