export const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)]

/**
 * Runs each side once a round, so that a machine which speeds up or slows down affects all. Returns
 * each side's results by name, without those of the first round, which warms up.
 */
export async function interleave(sides, rounds) {
  const results = Object.fromEntries(Object.keys(sides).map((name) => [name, []]))
  for (let round = 0; round <= rounds; round++) {
    for (const [name, measure] of Object.entries(sides)) {
      const result = await measure()
      if (round > 0) results[name].push(result)
    }
  }
  return results
}

/** The median and the range of the rounds' own ratios. */
export function ratioOf(numerators, denominators) {
  const ratios = numerators.map((value, round) => value / denominators[round])
  const [low, high] = [Math.min(...ratios), Math.max(...ratios)]
  return `${median(ratios).toFixed(2)} (${low.toFixed(2)} to ${high.toFixed(2)})`
}

export function printRow(...cells) {
  console.log(`| ${cells.join(' | ')} |`)
}

export function printHead(...cells) {
  console.log()
  printRow(...cells)
  printRow(...cells.map(() => '---'))
}

export async function timed(work) {
  const started = performance.now()
  await work()
  return performance.now() - started
}

export async function meanOf(count, measure) {
  let sum = 0
  for (let done = 0; done < count; done++) sum += await measure()
  return sum / count
}
