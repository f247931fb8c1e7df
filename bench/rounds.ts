/** For pieces that take seconds each, on a machine whose speed drifts. */
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);

/** Runs two pieces in turn, and gives the median run of each. */
export async function alternately<Run extends { readonly seconds: number }>(
  ours: () => Promise<Run>,
  theirs: () => Promise<Run>,
): Promise<[ours: Run, theirs: Run]> {
  const runs: [Run[], Run[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    for (const side of round % 2 === 0 ? [0, 1] : [1, 0]) runs[side].push(await [ours, theirs][side]());
  }
  const median = (all: readonly Run[]): Run => all.toSorted((a, b) => a.seconds - b.seconds)[ROUNDS >> 1];
  return [median(runs[0]), median(runs[1])];
}
