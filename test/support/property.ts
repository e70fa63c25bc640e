import fc from 'fast-check';

/** Seeded and quick by default. FUZZ_RUNS and FUZZ_SEED ask for a longer or another run. */
export async function check<T>(property: fc.IRawProperty<T>, runs = 200) {
  await fc.assert(property, {
    seed: Number(process.env.FUZZ_SEED ?? 1),
    numRuns: Number(process.env.FUZZ_RUNS ?? runs),
  });
}
