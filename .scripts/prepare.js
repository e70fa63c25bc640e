// npm runs this when it installs in a clone, installs from a git URL, or packs.
import { buildIfChanged, installDependencies } from './set-up.js';

installDependencies();
buildIfChanged();
