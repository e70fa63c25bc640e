export interface TapeAlert {
  /** The standard's number, from 1 to 64. */
  readonly flag: number;
  readonly severity: 'information' | 'warning' | 'critical';
  readonly message: string;
  readonly remedy: string;
}

const COPY = 'Copy its data to another cartridge, and retire this one.';
const CLEAN = 'Load a cleaning cartridge.';
const OTHER = 'Use another cartridge.';
const TEST =
  'Clean the drive and try a good cartridge; if that fails too, have the drive serviced.';
const SERVICE = 'Switch the drive off and on; if this comes back, have it serviced.';
const NEW_CLEANER = 'Use a new cleaning cartridge made for this drive.';
const ROOM = 'Check the drive’s fan, power and surroundings.';
const NONE = 'Nothing needs doing.';

const I = 'information';
const W = 'warning';
const C = 'critical';

const FLAGS: Record<number, [TapeAlert['severity'], string, string]> = {
  1: [W, 'The drive has trouble reading.', TEST],
  2: [W, 'The drive has trouble writing, which costs capacity.', TEST],
  3: [W, 'A read or a write failed for good.', TEST],
  4: [C, 'The cartridge is failing.', COPY],
  5: [C, 'Reading failed: the tape is damaged or the drive is faulty.', TEST],
  6: [C, 'Writing failed: the tape is damaged or the drive is faulty.', TEST],
  7: [W, 'The cartridge has reached the end of its life.', COPY],
  8: [W, 'The cartridge is not data grade.', COPY],
  9: [C, 'Something tried to write to a protected cartridge.', 'Slide its tab, or use another.'],
  10: [I, 'The cartridge is locked in the drive.', 'Unlock it before ejecting.'],
  11: [I, 'A cleaning cartridge is loaded.', NONE],
  12: [I, 'This drive cannot use the cartridge’s format.', OTHER],
  13: [C, 'The tape snapped or jammed, and was ejected.', OTHER],
  14: [
    C,
    'The tape snapped or jammed in the drive.',
    'Do not pull it out: have the drive serviced.',
  ],
  15: [W, 'The cartridge’s memory chip has failed.', COPY],
  16: [C, 'The cartridge was forced out while in use.', 'Verify what was last written.'],
  17: [W, 'This drive can only read the cartridge’s format.', OTHER],
  18: [
    W,
    'The tape’s directory is damaged, so seeking is slow.',
    'Read the whole tape to rebuild it.',
  ],
  19: [I, 'The cartridge is near the end of its life.', 'Plan to replace it.'],
  20: [C, 'The drive needs cleaning now.', CLEAN],
  21: [W, 'The drive is due for cleaning.', CLEAN],
  22: [C, 'The cleaning cartridge is used up.', NEW_CLEANER],
  23: [C, 'The cleaning cartridge is of the wrong kind.', NEW_CLEANER],
  24: [W, 'The tape needs retensioning.', 'Retension it.'],
  25: [W, 'One of the drive’s ports has failed.', SERVICE],
  26: [W, 'The drive’s fan has failed.', ROOM],
  27: [W, 'One of the drive’s power supplies has failed.', ROOM],
  28: [W, 'The drive draws too much power.', ROOM],
  29: [W, 'The drive is due for maintenance.', 'Have it serviced.'],
  30: [C, 'The drive has a hardware fault.', SERVICE],
  31: [C, 'The drive failed its self-test.', SERVICE],
  32: [W, 'The link to the computer has errors.', 'Check the cables.'],
  33: [C, 'The drive needs the cartridge reloaded.', 'Eject it and load it again.'],
  34: [W, 'A firmware update failed.', 'Update again with the maker’s tool.'],
  35: [W, 'The drive is too damp or too dry.', ROOM],
  36: [W, 'The drive is too hot or too cold.', ROOM],
  37: [W, 'The drive’s voltage is out of range.', ROOM],
  38: [C, 'The drive expects to fail soon.', 'Have it serviced.'],
  39: [W, 'The drive may have a fault.', 'Run the maker’s diagnostics.'],
  49: [I, 'The cartridge has been set to hold less than it could.', NONE],
  50: [W, 'The cartridge’s statistics were lost.', NONE],
  51: [W, 'The tape’s directory was not updated at unload.', 'Read the whole tape to rebuild it.'],
  52: [C, 'The tape’s system area could not be written.', COPY],
  53: [C, 'The tape’s system area could not be read.', COPY],
  54: [
    C,
    'The start of the data could not be found.',
    'Check that the cartridge suits this drive.',
  ],
  55: [C, 'The tape could not be loaded.', TEST],
  56: [C, 'The cartridge could not be unloaded.', SERVICE],
  57: [C, 'The link to the library has failed.', SERVICE],
  58: [W, 'The drive’s firmware failed, and it reset itself.', SERVICE],
  59: [W, 'The write-once (WORM) cartridge may have been tampered with.', COPY],
  60: [W, 'Something tried to overwrite a write-once (WORM) cartridge.', 'Append, or use another.'],
};

export function describeAlert(flag: number): TapeAlert {
  const [severity, message, remedy] = FLAGS[flag] ?? [
    W,
    `The drive set TapeAlert flag ${flag}.`,
    'Look it up in the drive’s manual.',
  ];
  return { flag, severity, message, remedy };
}
