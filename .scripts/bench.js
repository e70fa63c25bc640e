// `npm run bench`: the set-up, then the runner.
import { TEST_PROGRAMS } from './programs.js';
import { buildIfChanged, installDependencies, installPrograms } from './set-up.js';

installDependencies();
installPrograms(TEST_PROGRAMS);
buildIfChanged();
await import('../test/bench/run.js');
