import { hasQuirk } from '../quirks.js';
import { bit } from '../unit/fields.js';
import { CheckCondition, Condition, refuseCdbIf } from '../unit/sense.js';
import type { Command } from './command.js';

export const testUnitReady: Command = async (drive) => {
  drive.readyTape();
  if (hasQuirk(drive.profile, 'marks-answer-early')) await drive.flush();
};

export const loadUnload: Command = async (drive, cdb) => {
  const immediate = bit(cdb, 1, 0x01);
  const load = bit(cdb, 4, 0x01);
  const retension = bit(cdb, 4, 0x02);
  const toEndOfTape = bit(cdb, 4, 0x04);
  refuseCdbIf(load && toEndOfTape);
  const { tape, profile } = drive;
  const busy = drive.busySense();
  if (busy || !tape) throw new CheckCondition(busy ?? Condition.NO_MEDIUM);
  if (!load && drive.settings.locked) throw new CheckCondition(Condition.REMOVAL_PREVENTED);

  tape.moveTo(0, 0);
  const wasLoaded = drive.loaded;
  if (load) {
    drive.loaded = true;
    if (!wasLoaded) tape.cartridge.usage.loads++;
    return drive.spend(retension ? 'tension' : wasLoaded ? 'rewind' : 'load', immediate);
  }
  drive.unload();
  // While the tape is still there to tell how far it has to rewind.
  const unloading = drive.spend('unload', immediate);
  if (profile.unloadEjects) drive.tape = undefined;
  await unloading;
  if (drive.needsCleaning && profile.cleaningSignal === 'unload-sense') {
    throw new CheckCondition(Condition.CLEANING_REQUESTED);
  }
};

export const preventAllowMediumRemoval: Command = (drive, cdb) => {
  refuseCdbIf(bit(cdb, 4, 0x02));
  drive.settings.locked = bit(cdb, 4, 0x01);
};
