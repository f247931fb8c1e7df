/** For pieces that take seconds each, on a machine whose speed drifts. */
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);

export const medianOf = <Run extends { readonly seconds: number }>(runs: readonly Run[]): Run =>
  runs.toSorted((a, b) => a.seconds - b.seconds)[runs.length >> 1];

/** Runs two pieces in turn, and gives the median run of each. */
export async function alternately<Run extends { readonly seconds: number }>(
  ours: () => Promise<Run>,
  theirs: () => Promise<Run>,
): Promise<[ours: Run, theirs: Run]> {
  const runs: [Run[], Run[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    for (const side of round % 2 === 0 ? [0, 1] : [1, 0]) runs[side].push(await [ours, theirs][side]());
  }
  return [medianOf(runs[0]), medianOf(runs[1])];
}
