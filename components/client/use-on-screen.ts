import { type RefCallback, useCallback, useState } from "react";

/** Whether an element is in or near the view. */
export function useOnScreen(): [RefCallback<Element>, boolean] {
  const [onScreen, setOnScreen] = useState(true);
  const ref = useCallback((element: Element) => {
    const observer = new IntersectionObserver(
      (entries) => setOnScreen(entries.at(-1)?.isIntersecting ?? true),
      {
        rootMargin: "200px",
      },
    );
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  return [ref, onScreen];
}
