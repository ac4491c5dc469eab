export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, i) => make(i)))

/** How often each value occurs. */
export const tally = (values) =>
  Object.fromEntries(
    Object.entries(Object.groupBy(values, String)).map(([value, all]) => [value, all.length]),
  )
