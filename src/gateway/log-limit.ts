// Bounds log lines whose number outsiders decide, without letting one trouble hide another.

const MAX_LINES = 100;

/** Tells whether to write a line: each once in a period, and only so many in all. */
export function logLimit(periodMs: number): (line: string) => boolean {
  const written = new Set<string>();
  let untilMs = 0;
  return (line) => {
    if (performance.now() >= untilMs) {
      written.clear();
      untilMs = performance.now() + periodMs;
    }
    if (written.has(line) || written.size >= MAX_LINES) return false;
    written.add(line);
    return true;
  };
}
