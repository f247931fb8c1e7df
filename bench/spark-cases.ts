/** Times generated notebooks beside reference Spark SQL. time_output.py is the Spark side. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compileWarehouse } from '../src/codegen/warehouse';
import { SourceFile } from '../src/compiler/text/source-file';
import { scratchFolder } from '../src/local/cleanup';
import { lastLines } from '../src/local/process';
import { runPython } from '../src/local/python';

export interface SparkCase {
  /** The file name of the procedure's notebook, without `.py`. */
  readonly notebook: string;
  readonly reference: readonly string[];
  /** What both sides write. It is restored before each run, and both must leave the same rows. */
  readonly table: string;
  /** The columns that are compared. Default: all. */
  readonly compared?: string;
}

export interface Suite {
  /** It stands for `dbo`. */
  readonly schema: string;
  readonly warehouse: string;
  readonly seed: readonly string[];
  readonly cases: readonly SparkCase[];
}

function compiled({ schema, warehouse, seed, cases }: Suite, parent: string): object {
  const folder = join(parent, schema);
  const options = { schemas: { dbo: schema }, stateSchema: schema };
  for (const { path, content } of compileWarehouse([new SourceFile('bench.sql', warehouse)], options).artifacts) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  const pathOf = (notebook: string): string => join(folder, 'warehouse/procedures', schema, `${notebook}.py`);
  return {
    schema,
    setup: join(folder, 'warehouse/schema.py'),
    seed,
    cases: cases.map((each) => ({ ...each, notebook: pathOf(each.notebook) })),
  };
}

/** The median seconds of each case of each suite. One more round warms up. */
export async function timeCases(
  sparkUrl: string,
  suites: readonly Suite[],
  rounds: number,
): Promise<[generated: number, reference: number][]> {
  const folder = scratchFolder('bench');
  try {
    const input = JSON.stringify({ suites: suites.map((suite) => compiled(suite, folder.path)), rounds });
    const { code, stdout, stderr } = await runPython('time_output', [], {
      input,
      sparkUrl,
      env: { PYTHONPATH: __dirname },
    });
    if (code !== 0) throw new Error(lastLines(stderr));
    return JSON.parse(lastLines(stdout, 1)) as [number, number][];
  } finally {
    folder.remove();
  }
}

export const detailOf = ([generated, reference]: readonly [number, number], rounds: number): string =>
  `${generated.toFixed(2)} s against ${reference.toFixed(2)} s, the median of ${rounds} rounds; same rows`;
