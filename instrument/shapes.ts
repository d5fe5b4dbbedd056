import { Histogram } from "./histogram.js";
import { LIMITS, type ShapeReport } from "./report.js";

const MAX_SHAPES = 500;

export class Shape {
  readonly latency = new Histogram();
  readonly isRead: boolean;
  errors = 0;
  repeats = 0;
  longestRepeat = 0;

  constructor(readonly text: string) {
    this.isRead = /^[( ]*(select|with|find|aggregate|count)\b/i.test(text);
  }
}

/** Figures by query shape, for a bounded number of shapes. */
export class Shapes {
  private readonly shapes = new Map<string, Shape>();

  /** `onEvict` lets a cache in front of this one forget the shapes that were dropped. */
  constructor(private readonly onEvict: () => void) {}

  get(text: string): Shape {
    let shape = this.shapes.get(text);
    if (shape) return shape;
    if (this.shapes.size >= MAX_SHAPES) {
      for (const cheap of this.ranked().slice(MAX_SHAPES / 2)) this.shapes.delete(cheap.text);
      this.onEvict();
    }
    shape = new Shape(text);
    this.shapes.set(text, shape);
    return shape;
  }

  private ranked(): Shape[] {
    return [...this.shapes.values()].sort(
      (a, b) => Math.sign(b.repeats) - Math.sign(a.repeats) || b.latency.sum - a.latency.sum,
    );
  }

  /** Those that repeat like N+1, then those that took the most time. */
  report(): ShapeReport[] {
    return this.ranked()
      .filter(({ latency }) => latency.count > 0)
      .slice(0, LIMITS.shapes)
      .map(({ text, latency, errors, repeats, longestRepeat }) => ({
        shape: text,
        calls: latency.count,
        errors,
        totalMs: latency.sum,
        latency: latency.fineCounts(),
        repeats,
        longestRepeat,
      }));
  }
}
