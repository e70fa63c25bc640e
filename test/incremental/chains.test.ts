import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shortCartridge } from '../support/jobs.js';
import { check } from '../support/property.js';
import { library } from './library.js';

/** Few names, so that changes often meet what is there, as a file, a folder or a link. */
const name = fc.constantFrom('a', 'b', 'c', "$'caf\\xe9'");
const path = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join('/'));
const CHANGES = [
  'room $p; seq $n > $p',
  'room $p; seq $n > $p',
  'room $p; seq $n > $p; touch -d @86400.$n $p',
  'room $p; mkdir $p',
  'room $p; ln -s $q $p',
  'room $p; mkfifo $p',
  'room $p; truncate -s 1M $p; echo $n >> $p',
  'f=$(file); room $p; ln $f $p',
  'f=$(file); ln $f link-$n',
  'f=$(file); echo $n >> $f',
  // The same size and the same time, with other contents.
  'f=$(file); t=$(stat -c %y $f); printf ${n: -1} | dd of=$f conv=notrunc; touch -d "$t" $f',
  'e=$(any); room $p; mv $e $p',
  'mv $(any) moved-$n',
  'rm -r $(any)',
  'chmod 7$((n % 8))$((n / 8 % 8)) $(any)',
  'touch -d @$n.5 $(any)',
  'setfattr -n user.note -v $n $(any)',
  'setfattr -x user.note $(any)',
  'setfacl -m u:$n:r $(any)',
  'chown $n:$n $(any)',
];
const HELPERS = `
  export LC_ALL=C; exec 2>/dev/null; set +e
  nth() { find . -mindepth 1 "$@" | sort | awk -v n=$n '{ a[NR] = $0 } END { print NR ? a[n % NR + 1] : "none/none" }'; }
  file() { nth -type f; }
  any() { nth -type f -o -type d; }
  room() { local at=. part; for part in \${1//\\// }; do [ -d $at -a ! -L $at ] || { rm -f $at; mkdir $at; }; at=$at/$part; done; rm -rf $1; }
`;
const change = fc
  .tuple(fc.constantFrom(...CHANGES), path, path, fc.integer({ min: 1, max: 2500 }))
  .map(([script, p, q, n]) => `p=${p} q=${q} n=${n}; ${script}`);
const night = fc.record({
  changes: fc.array(change, { maxLength: 9, size: 'max' }),
  cartridge: fc.constantFrom('same', 'same', 'new', 'first'),
  isFull: fc.constantFrom(false, false, false, false, true),
});

test('every backup of a chain across cartridges restores exactly', { timeout: 3_600_000 }, () =>
  check(
    fc.asyncProperty(
      fc.array(night, { minLength: 3, maxLength: 6 }),
      fc.constantFrom(45, 70, 10_000),
      fc.boolean(),
      async (nights, blocks, catalogued) => {
        const tapes = await library('seq 3000 > a; mkdir b; echo 1 > b/c; ln a b/a', () =>
          shortCartridge(blocks),
        );
        const points: { cartridge: number; file: number; expected: string[]; volumes: number }[] =
          [];
        for (const { changes, cartridge, isFull } of nights) {
          tapes.change(`${HELPERS}${changes.join('\n')}\ntrue`);
          if (cartridge !== 'same') await tapes.load(cartridge === 'first' ? 0 : undefined);
          const attempt = async () => {
            const number = tapes.loadedNumber();
            return { ...(await tapes.backUp({ incremental: !isFull }, { catalogued })), number };
          };
          const report = await attempt().catch(async (error) => {
            expect(error.message).toBe('The cartridge is full.');
            await tapes.load();
            return attempt();
          });
          expect(report.problems).toEqual([]);
          if (catalogued) expect(!!report.incremental).toBe(!isFull && points.length > 0);
          points.push({ ...report, cartridge: report.number, expected: tapes.snapshot() });
        }
        for (const { cartridge, file, expected } of points) {
          await tapes.load(cartridge);
          const { report, snapshot } = await tapes.restore({ file }, { catalogued });
          expect(report).toMatchObject({ complete: true, checksummed: true });
          expect(snapshot()).toEqual(expected);
          if (tapes.log[0]?.includes('Only its index tells')) continue;
          const loads = [cartridge, ...tapes.loads];
          expect(loads, 'each cartridge once').toEqual([...new Set(loads)]);
        }
      },
    ),
    12,
  ),
);
