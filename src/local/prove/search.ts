/** Looks for inputs that make a subject do much. It asks only the server, where a run costs milliseconds. */
import { setTimeout as sleep } from 'node:timers/promises';
import { CANCELLED } from '../server/connection';
import { failureText, lacking, type Tolerance, unsteadiness } from './compare';
import { type Inputs, randomFrom, shuffled, type Seeds } from './inputs';
import { minimized } from './minimize';
import { type Failure, type Input, NotRun, type Outcome, type Row, type Subject, type Trial } from './model';
import { RETURN_COLUMN } from './statements';

export type RunOriginal = (input: Input, rough?: boolean) => Promise<Trial>;

/** An input, and what the server made of it each time. */
export interface Case {
  readonly input: Input;
  readonly runs: readonly Outcome[];
  /** The rows that it returned or changed. */
  readonly rows: number;
}

const FRESH_STARTS = [1, 0.5, 1, 0, 1, 0.2];
const TRIES = { fruitful: 14, barren: 120, changingSchema: 8 };
const MAX_SECONDS = 60;
const FINALISTS = 2;
/** The least score of a run that did something, and did not fail. */
const SUCCEEDED = 1e6;

/** Faults of the scratch database or of the server, which say nothing of the code: a name, a right, a feature that it lacks. */
const UNRUNNABLE = new Set([
  CANCELLED,
  102,
  156,
  195,
  207,
  208,
  229,
  262,
  297,
  300,
  911,
  916,
  2812,
  4121,
  15247,
  33557097,
]);
export const isUnrunnable = (error?: Failure): boolean =>
  error !== undefined && UNRUNNABLE.has(error.number ?? CANCELLED);

/** The rows of each thing that a run did: a result set, rows added to a table, rows taken from one. */
function effectsOf(subject: Subject, { input, outcome }: Trial): (readonly Row[])[] {
  const isScalar = subject.definition.kind === 'function' && subject.definition.statement.definition.kind === 'scalar';
  const results = outcome.results.map(({ columns, rows }) => {
    if (isScalar) return rows.map((row) => row.slice(-1)).filter(([result]) => result !== null);
    if (columns[0]?.name !== RETURN_COLUMN) return rows;
    return rows.filter(
      ([code, ...outputs]) => (!outcome.error && code !== '0') || outputs.some((value) => value !== null),
    );
  });
  const tables = outcome.tables.flatMap(({ rows }, index) => {
    const before = input.tables[index] ?? [];
    return [lacking(rows, before), lacking(before, rows)];
  });
  return [...results, ...tables];
}

export function rowsOf(subject: Subject, trial: Trial): number {
  const effects = effectsOf(subject, trial).map(({ length }) => length);
  const { length: results } = trial.outcome.results;
  const changed = trial.outcome.tables.map((_, index) =>
    Math.max(effects[results + 2 * index], effects[results + 2 * index + 1]),
  );
  return [...effects.slice(0, results), ...changed].reduce((sum, count) => sum + count, 0);
}

/** Most for not failing, then for each thing done, then for variety: among values, and between rows touched and left. */
function scoreOf(subject: Subject, trial: Trial): number {
  const { input, outcome } = trial;
  if (isUnrunnable(outcome.error)) return -1;
  const effects = effectsOf(subject, trial).filter(({ length }) => length > 0);
  const variety = effects.flatMap((rows) =>
    rows[0].map((_, column) => {
      const values = new Set(rows.map((row) => row[column]));
      return Math.min(values.size, 5) + (values.has(null) && values.size > 1 ? 2 : 0);
    }),
  );
  const spared = outcome.tables.filter(({ rows }, index) => {
    const touched = lacking(input.tables[index] ?? [], rows).length;
    return touched > 0 && touched < input.tables[index].length;
  });
  const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0);
  const filled = sum(input.tables.map(({ length }) => Math.min(length, 5)));
  const work =
    1000 * effects.length +
    100 * spared.length +
    sum(variety) +
    sum(effects.map(({ length }) => Math.min(length, 8))) +
    filled;
  return work + (outcome.error ? 0 : effects.length > 0 ? SUCCEEDED : 500);
}

export const ORDERS: readonly ((rows: readonly Row[], table: number) => readonly Row[])[] = [
  (rows) => rows,
  (rows) => rows.toReversed(),
  (rows, table) => shuffled(rows, randomFrom('orders', 2 * table)),
  (rows, table) => shuffled(rows, randomFrom('orders', 2 * table + 1)),
];

/** Runs an input that the server has stored, with its rows in several orders, and once in a later second. */
export async function repeated(subject: Subject, stored: Input, run: RunOriginal): Promise<Case> {
  const trial = await run(stored);
  const { input, outcome } = trial;
  const runs = [outcome];
  for (const order of ORDERS.slice(1)) {
    if (subject.readsClock && runs.length === 3) await sleep(1000);
    runs.push((await run({ ...input, tables: input.tables.map(order) })).outcome);
  }
  return { input, runs, rows: rowsOf(subject, trial) };
}

export interface SearchOptions {
  readonly seed: string;
  readonly tolerance: Tolerance;
}

export async function search(
  subject: Subject,
  inputs: Inputs,
  run: RunOriginal,
  { seed, tolerance }: SearchOptions,
): Promise<Case> {
  const random = randomFrom(seed, subject.name.toLowerCase());
  const deadline = Date.now() + MAX_SECONDS * 1000;
  const tried: { seeds: Seeds; trial: Trial; score: number }[] = [];
  const budget = (): number => {
    if (inputs.parts.length === 0) return 1;
    const [best] = tried;
    if (subject.changesSchema) return TRIES.changingSchema;
    return best && (best.score >= SUCCEEDED || best.score < 0) ? TRIES.fruitful : TRIES.barren;
  };
  for (let count = 0; count < budget() && (count === 0 || Date.now() < deadline); count++) {
    const base = `${seed} ${count}`;
    const isFresh = count < FRESH_STARTS.length || random() < 0.15;
    const parent = tried[0]?.seeds;
    const parts = Array.from({ length: random.pick([1, 2, 3, 5]) }, () => [random.pick(inputs.parts), base] as const);
    const seeds: Seeds = isFresh
      ? { base, noise: FRESH_STARTS[count % FRESH_STARTS.length], changed: {} }
      : { ...parent, changed: { ...parent.changed, ...Object.fromEntries(parts) } };
    const trial = await run(inputs.make(seeds), true);
    // The newest of equals leads, so that the search can cross a plateau.
    const score = scoreOf(subject, trial);
    // Varied rows are the better test, so a change to them must earn its place.
    const variety = Math.max(0, 400 * seeds.noise - 40 * Object.keys(seeds.changed).length);
    tried.unshift({ seeds, trial, score: score + (score >= SUCCEEDED ? variety : 0) });
    tried.sort((a, b) => b.score - a.score);
    if (trial.outcome.error?.number === CANCELLED && tried[0].score < 0 && count > 0) break;
  }
  const [{ trial: first, score: top }] = tried;
  if (top < 0)
    throw new NotRun(`The server cannot run it in a scratch database: it ${failureText(first.outcome.error)}.`);

  let best: { found: Case; unsteady: number } | undefined;
  const finalists = tried.filter(
    ({ score }, index) => score > top - 100 && score >= 0 && score !== tried[index - 1]?.score,
  );
  // Where even the number of rows depends on their order, an input that does less may be steady.
  const modest = tried.filter(({ score }) => score >= Math.min(top, SUCCEEDED)).toReversed();
  const candidates = [...new Set([...finalists.slice(0, FINALISTS), ...modest.slice(0, 2 * FINALISTS)])];
  for (const [place, { trial }] of candidates.entries()) {
    if (best && best.unsteady < Infinity && place >= Math.min(FINALISTS, finalists.length)) break;
    const found = await repeated(subject, trial.input, run);
    const unsteady = unsteadiness(found.runs, tolerance);
    if (!best || unsteady < best.unsteady) best = { found, unsteady };
    if (unsteady === 0 || (subject.readsClock && unsteady < Infinity)) break;
  }
  if (best && best.unsteady < Infinity) return best.found;
  const runnable = tried.flatMap(({ trial, score }) => (score >= 0 ? trial.input : []));
  return withoutTies(subject, runnable, run, tolerance);
}

/** An input that has only the rows that it needs has no two for a tie. */
async function withoutTies(
  subject: Subject,
  inputs: readonly Input[],
  run: RunOriginal,
  tolerance: Tolerance,
): Promise<Case> {
  const doesSomething = async (input: Input): Promise<boolean> => {
    const trial = await run(input, true);
    return !trial.outcome.error && rowsOf(subject, trial) > 0;
  };
  for (const input of inputs.slice(0, FINALISTS)) {
    const found = await repeated(subject, await minimized(input, doesSomething, TRIES.barren), run);
    if (unsteadiness(found.runs, tolerance) < Infinity) return found;
  }
  throw new NotRun("The server's own runs disagree on how many rows it gives, or on whether it fails.");
}
