/** The edit distance of two words. */
function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, i) => i)
  for (const [i, char] of [...a].entries()) {
    const next = [i + 1]
    for (let j = 0; j < b.length; j++) {
      next.push(
        Math.min(
          (next[j] ?? 0) + 1,
          (row[j + 1] ?? 0) + 1,
          (row[j] ?? 0) + (char === b[j] ? 0 : 1),
        ),
      )
    }
    row = next
  }
  return row.at(-1) ?? 0
}

/** The nearest of the known names, or else all of them. */
export function suggest(name: string, known: readonly string[]): string {
  const scored = known.map((candidate) => ({
    candidate,
    score: distance(name.toLowerCase(), candidate.toLowerCase()),
  }))
  const [best] = scored.sort((a, b) => a.score - b.score)
  if (!best) return 'None is registered.'
  return best.score <= Math.max(2, name.length / 3)
    ? `Did you mean ${best.candidate}?`
    : `Choose from: ${known.join(', ')}.`
}
