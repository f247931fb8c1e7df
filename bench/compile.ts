/**
 * Full compilation against sqlglot's compiled build, on the batches that it transpiles whole, and against itself on ten
 * times the input. Times are elapsed time, less loading the code.
 * The input is the public warehouses under TEST_WAREHOUSES, or else copies of the example.
 */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseScript } from '../src/compiler/syntax/parse';
import { SourceFile } from '../src/compiler/text/source-file';
import { findPython } from '../src/local/prerequisites';
import { cacheFolder } from '../src/local/toolchain';
import { PACKAGE_ROOT } from '../src/project/package-root';
import { readSqlFiles } from '../src/project/sql-files';
import { piecesOf, subsetOf } from './compile/subset';
import type { Measurement } from './main';
import { medianOf, ROUNDS } from './rounds';

const SQLGLOT = '30.30.0';
/** The last is also compiled whole, once and ten times over. */
const WAREHOUSES = ['wwidw', 'wwioltp', 'baraa/scripts', 'rdb', 'ceds'];
const EXAMPLE_COPIES = 50;

interface Cost {
  readonly seconds: number;
  readonly megabytes: number;
  /** The names of the objects. */
  readonly converted: readonly string[];
}

const median = <Run extends { readonly seconds: number }>(once: () => Run): Run =>
  medianOf(Array.from({ length: ROUNDS }, once));

const kilobytes = (parts: readonly { readonly text: string }[]): number =>
  Math.round(parts.reduce((sum, { text }) => sum + text.length, 0) / 1000);

/** Copies of a warehouse, each in schemas of its own. */
function copies(files: readonly SourceFile[], count: number): SourceFile[] {
  const schemas = new Set(['dbo']);
  for (const statement of files.flatMap((file) => parseScript(file)).flatMap((batch) => batch.statements)) {
    const name = statement.kind.startsWith('create-') && 'name' in statement ? statement.name : undefined;
    const schema = typeof name === 'object' ? name.parts.at(-2) : undefined;
    if (schema && /^\w+$/.test(schema)) schemas.add(schema);
  }
  const names = [...schemas].join('|');
  const schema = new RegExp(String.raw`(?<=\bschema\s+\[?)(?:${names})\b|(?<![\w@#])(?:${names})(?=\]?\.)`, 'gi');
  return Array.from({ length: count }, (_, copy) =>
    files.map(({ path, text }) => new SourceFile(`${copy}/${path}`, copy ? text.replace(schema, `$&_${copy}`) : text)),
  ).flat();
}

/** sqlglot has a folder of its own, so that the test tools keep the version that they need. */
function installSqlglot(python: string): string {
  const folder = join(cacheFolder(), `sqlglot-${SQLGLOT}`);
  const install = ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '--target', folder];
  if (!existsSync(folder)) execFileSync(python, [...install, `sqlglot[c]==${SQLGLOT}`], { stdio: 'inherit' });
  return folder;
}

/** Builds the compiler as the package ships it. Run from the sources, as in a checkout, it is slower. */
function build(folder: string): void {
  const options = '--noCheck --skipLibCheck --target es2023 --module nodenext --types node --rootDir .'.split(' ');
  const entry = join(__dirname, 'compile', 'measure.ts');
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...options, '--outDir', folder, entry], {
    cwd: PACKAGE_ROOT,
  });
  symlinkSync(join(PACKAGE_ROOT, 'node_modules'), join(folder, 'node_modules'));
}

export async function run(): Promise<Measurement[]> {
  const { TEST_WAREHOUSES } = process.env;
  const inputs = new Map(
    TEST_WAREHOUSES
      ? WAREHOUSES.map((name) => [name, readSqlFiles(join(TEST_WAREHOUSES, name))])
      : [['the example', copies(readSqlFiles(join(PACKAGE_ROOT, 'sql')), EXAMPLE_COPIES)]],
  );
  const python = await findPython();
  const env = { ...process.env, PYTHONPATH: installSqlglot(python) };
  const folder = mkdtempSync(join(tmpdir(), 'lakewright-bench-'));

  function ask<Answer>(input: string, command: string, ...args: string[]): Answer {
    const list = join(folder, 'input.json');
    writeFileSync(list, input);
    const options = { cwd: PACKAGE_ROOT, env, encoding: 'utf8', maxBuffer: 1 << 28 } as const;
    return JSON.parse(execFileSync(command, [...args, list], options)) as Answer;
  }
  const compile = (files: readonly SourceFile[]): Cost =>
    ask(JSON.stringify(files, ['path', 'text']), process.execPath, join(folder, 'bench', 'compile', 'measure.js'));
  const sqlglot = <Answer>(task: 'choose' | 'time', batches: readonly { text: string }[]): Answer =>
    ask(JSON.stringify(batches.map(({ text }) => text)), python, join(__dirname, 'compile', 'transpile.py'), task);

  try {
    build(folder);
    const rows = [...inputs].map(([name, files]) => {
      const pieces = piecesOf(files);
      const isWhole = sqlglot<boolean[]>('choose', pieces);
      const whole = pieces.filter((_, index) => isWhole[index]);
      const subset = subsetOf(files, pieces, new Set(whole));
      const ours = median(() => compile(subset.files));
      const theirs = median(() => sqlglot<{ seconds: number }>('time', whole));
      const still = subset.routines.filter((routine) => ours.converted.includes(routine)).length;
      const line = [
        `${name}: ${ours.seconds.toFixed(2)} s against ${theirs.seconds.toFixed(2)} s`,
        `${whole.length} of ${pieces.length} batches, ${kilobytes(whole)} of ${kilobytes(pieces)} KB`,
        `Lakewright read ${kilobytes(subset.files)} KB`,
        `${still} of their ${subset.routines.length} convertible routines converted`,
      ].join('; ');
      return { name, files, ours, theirs, line };
    });
    const total = (side: 'ours' | 'theirs') => rows.reduce((sum, row) => sum + row[side].seconds, 0);
    const speed = total('theirs') / total('ours');
    const { name, files } = rows[rows.length - 1];
    const one = compile(files);
    const ten = compile(
      TEST_WAREHOUSES ? copies(files, 10) : copies(readSqlFiles(join(PACKAGE_ROOT, 'sql')), 10 * EXAMPLE_COPIES),
    );
    const growth = ten.seconds / one.seconds;
    return [
      {
        name: `compilation speed, against sqlglot[c] ${SQLGLOT} on the batches that it transpiles whole`,
        ratio: speed,
        target: 3,
        met: speed >= 3,
        detail: rows.map(({ line }) => line).join('\n    '),
      },
      {
        name: `ten times ${name}, against once`,
        ratio: growth,
        target: 12,
        // Copies that were refused would be cheap.
        met: growth <= 12 && ten.converted.length >= 9 * one.converted.length && one.converted.length > 0,
        detail: `${ten.seconds.toFixed(2)} s for ${ten.converted.length} converted objects, against ${one.seconds.toFixed(2)} s for ${one.converted.length}`,
      },
      {
        name: 'its peak memory, against 1 GB',
        ratio: ten.megabytes / 1024,
        target: 1,
        met: ten.megabytes < 1024,
        detail: `${ten.megabytes.toFixed(0)} MB`,
      },
    ];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
