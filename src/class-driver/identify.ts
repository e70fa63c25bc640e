// What the engine asks a drive before any miniclass is involved. None of it moves the tape.

import { hex } from '../core/bytes.js';
import { TapeError } from '../core/error.js';
import { TapeStatus } from '../core/status.js';
import { decodeCommandTimeouts } from '../scsi/command-timeouts.js';
import * as cdbs from '../scsi/commands.js';
import * as inquiry from '../scsi/inquiry.js';
import { createCommand, type Outcome, type Scope } from './command.js';
import { commandError } from './failures.js';
import { SHORT_TIMEOUT, type Sender } from './sender.js';

/** More attentions than any drive queues. */
const MOST_ATTENTIONS = 16;
const SERIAL_PAGE_LENGTH = 64;
const TIMEOUTS_LENGTH = 4096;

const OTHER_DEVICES: Record<number, string> = {
  [inquiry.DeviceType.DISK]: 'a disk',
  [inquiry.DeviceType.CD_ROM]: 'an optical drive',
  [inquiry.DeviceType.CHANGER]: 'a cartridge changer',
};

function ask(sender: Sender, cdb: Uint8Array, dataInLength = 0, retries = 1): Promise<Outcome> {
  const { epoch } = sender.initiator.recorder;
  const scope: Scope = { epoch, strict: false, informational: true, impatient: true };
  return sender.send(scope, createCommand({ cdb, dataInLength, timeout: SHORT_TIMEOUT, retries }));
}

/** Refuses anything but a tape drive, before any tape command. */
export async function inquireTapeDrive(sender: Sender): Promise<inquiry.InquiryData> {
  const inquire = async (length: number): Promise<inquiry.InquiryData> => {
    const cdb = inquiry.inquiryCdb(length);
    const outcome = await ask(sender, cdb, length, MOST_ATTENTIONS / 4);
    if (outcome.verdict === 'worked' && outcome.data.length > 0) {
      return inquiry.decodeInquiry(outcome.data);
    }
    const status = outcome.verdict === 'worked' ? TapeStatus.IO_DEVICE_ERROR : outcome.status;
    throw commandError(createCommand({ cdb, timeout: 0, retries: 0 }), { ...outcome, status });
  };
  const data = await inquire(inquiry.STANDARD_INQUIRY_LENGTH);
  const { deviceType, peripheralQualifier } = data;
  if (deviceType === inquiry.DeviceType.TAPE && peripheralQualifier === 0) return data;

  const name = `${data.vendor} ${data.product}`.trim() || 'The device';
  const posing = deviceType === inquiry.DeviceType.CD_ROM;
  if (posing && (await inquire(inquiry.RECOVERY_INQUIRY_LENGTH)).recoveryMode) {
    const message = `${name} is in disaster-recovery mode, and acts as a CD-ROM.`;
    throw new TapeError(TapeStatus.NO_SUCH_DEVICE, message, { remedy: 'Switch it off and on.' });
  }
  const kind = OTHER_DEVICES[deviceType] ?? `a device of type ${hex(deviceType).toUpperCase()}h`;
  throw new TapeError(
    TapeStatus.NO_SUCH_DEVICE,
    peripheralQualifier === 0
      ? `${name} is not a tape drive: it is ${kind}.`
      : 'No tape drive is connected at this logical unit.',
  );
}

/** Takes the attentions that the drive has queued, so that the next command gets through. */
export async function collectAttentions(sender: Sender, most = MOST_ATTENTIONS): Promise<void> {
  for (let count = 0; count < most; count++) {
    const { initiator } = sender;
    const command = createCommand({
      cdb: cdbs.testUnitReady(),
      timeout: SHORT_TIMEOUT,
      retries: 0,
    });
    const outcome = await initiator.attempt(command, command.timeout);
    initiator.trace(command, outcome, outcome.verdict === 'worked' ? 'done' : 'final');
    if (outcome.status === TapeStatus.DEVICE_NOT_CONNECTED) throw commandError(command, outcome);
    if (outcome.verdict !== 'attention' && outcome.verdict !== 'deferred') return;
  }
}

export async function readSerialNumber(
  sender: Sender,
  { version }: inquiry.InquiryData,
): Promise<string | undefined> {
  if (version < inquiry.Version.SPC) return undefined;
  const cdb = cdbs.inquiry({
    evpd: true,
    pageCode: inquiry.UNIT_SERIAL_NUMBER_PAGE,
    allocationLength: SERIAL_PAGE_LENGTH,
  });
  const { verdict, data } = await ask(sender, cdb, SERIAL_PAGE_LENGTH, 0);
  return verdict === 'worked' ? inquiry.decodeSerialNumber(data) : undefined;
}

export async function readDriveTimeouts(
  sender: Sender,
  { version }: inquiry.InquiryData,
): Promise<Map<number, number>> {
  if (version < inquiry.Version.SPC_3) return new Map();
  const cdb = cdbs.maintenanceIn({
    serviceAction: cdbs.REPORT_SUPPORTED_OPERATION_CODES,
    rctd: true,
    allocationLength: TIMEOUTS_LENGTH,
  });
  const { verdict, data } = await ask(sender, cdb, TIMEOUTS_LENGTH, 0);
  return verdict === 'worked' ? decodeCommandTimeouts(data) : new Map();
}
