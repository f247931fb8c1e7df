/** Works out, from a first compilation, what the directory has to follow. */
import type { Context } from '../queries/context';
import type { Facts } from '../queries/facts';
import type { Tracking } from '../queries/tracking';
import { walk } from '../syntax/walk';
import type { Compiled } from './compiled';
import type { Detail } from './directory';

/** A compiled routine or batch. */
export interface Tracked {
  readonly key: string;
  readonly syntax: unknown;
  readonly contexts: readonly Context[];
}

const NAME = String.raw`\s*(?:[^\s(;]*\.)?\[?([^\s(;\]]*)(\]|$)?`;
const CREATES = new RegExp(String.raw`\b(?:create\s+(?:table|view)|(?<!(?:insert|merge)\s+)into)\b${NAME}`, 'gi');
const ALTERS = new RegExp(String.raw`\balter\s+table\b${NAME}`, 'gi');
const RENAMES = /\bsp_rename\b(?:[^;]{0,400}?@newname\s*=|[^,;]{0,400},)\s*(?:N?')?([^\s',;]*)($)?/gi;

export const runsAtRunTime = (contexts: readonly Context[]): boolean =>
  contexts.some(({ facts }) => facts.warnings.some(({ code }) => code === 'sql-run-time'));

export const detailFor = (all: readonly Pick<Tracked, 'contexts'>[]): Detail => ({
  runTime: all.some(({ contexts }) => runsAtRunTime(contexts)),
  reads: new Set(all.flatMap(({ contexts }) => contexts.flatMap(({ facts }) => [...facts.directory.reads]))),
});

export const tracked = ({ definition, contexts }: Compiled): Tracked => ({
  key: definition.id.key,
  syntax:
    'statement' in definition
      ? definition.statement
      : 'batches' in definition && definition.batches.map(({ batch }) => batch),
  contexts,
});

/** The names that follow `words` in the strings of these routines. One that a string ends in is completed at run time. */
function namesAfter(words: RegExp, routines: readonly Tracked[]): Set<string> {
  const names = new Set<string>();
  walk(
    routines.map(({ syntax }) => syntax),
    (node) => {
      if (node.kind !== 'string') return;
      for (const [, name, end] of node.value.matchAll(words)) {
        names.add(name.toLowerCase());
        if (end === '') names.add('');
      }
    },
  );
  return names;
}

/** Undefined when the first compilation can stand. */
export function trackingFor(all: readonly Tracked[]): Tracking | undefined {
  const facts = all.flatMap(({ contexts }) => contexts.map((context) => context.facts));
  const { runTime, reads } = detailFor(all);
  // A function that is given a name or an id may be given a temporary table's.
  const temporary = runTime || [...reads].some((kind) => /@tempdb$|col(umn)?(_length|_name|property)/.test(kind));
  const permanent = facts.some(({ needsDirectory, directory }) => needsDirectory || directory.published.size > 0);
  const changes = ({ directory: { defines } }: Facts): boolean =>
    (permanent && defines.has('permanent')) || (temporary && defines.has('temporary'));
  if (!runTime && !facts.some(changes)) return undefined;

  const direct = all.filter(({ contexts }) => contexts.some((context) => context.facts.directory.redefines));
  const redefining = new Set(direct.map(({ key }) => key));
  for (let size = 0; size < redefining.size;) {
    size = redefining.size;
    for (const { key, contexts } of all) {
      if (contexts.some((context) => [...context.facts.uses.keys()].some(({ id }) => redefining.has(id.key))))
        redefining.add(key);
    }
  }
  const writers = all.filter(({ key }) => redefining.has(key));
  return {
    permanent,
    temporary,
    redefining,
    created: new Set([...namesAfter(CREATES, writers), ...namesAfter(RENAMES, writers)]),
    altered: namesAfter(ALTERS, writers),
  };
}
