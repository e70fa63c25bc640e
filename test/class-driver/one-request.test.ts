import { describe, expect, test } from 'vitest';
import { MAX_ROUTINE_CALLS } from '../../src/class-driver/request.js';
import { MAX_SRB_BUFFER } from '../../src/class-driver/srb.js';
import { RetryFlags, TapeAction, TapeStatus } from '../../src/index.js';
import { tapeClassAllocateSrbBuffer, tapeClassZeroMemory } from '../../src/index.js';
import { check, engine, good, send, sending } from './scripted.js';
import { MODE_SELECT, MODE_SENSE, REWIND, SPACE_ONE_FILE, TEST_UNIT_READY } from './scripted.js';

const { IGNORE_ERRORS, RETURN_ERRORS } = RetryFlags;
const { SUCCESS } = TapeStatus;

describe('what each call gets', () => {
  test('the routine is called until it returns a completion status, with call numbers from 0', async () => {
    const { act } = await engine();
    const numbers: number[] = [];
    await act((call) => (numbers.push(call.callNumber) < 4 ? TapeAction.CALLBACK : SUCCESS));
    expect(numbers).toEqual([0, 1, 2, 3]);
  });

  test('the minitape extension is kept while the drive is open; the command extension is new each time', async () => {
    const { act } = await engine({
      createMinitapeExtension: () => ({ calls: 0 }),
      createCommandExtension: () => ({ calls: 0 }),
    });
    const seen: number[][] = [];
    const routine = (call) => {
      seen.push([++call.minitapeExtension.calls, ++call.commandExtension.calls]);
      return call.callNumber === 0 ? TapeAction.CALLBACK : SUCCESS;
    };
    await act(routine);
    await act(routine);
    expect(seen.join(' ')).toBe('1,1 2,2 3,1 4,2');
  });

  test('both extensions are null if the miniclass asked for none', async () => {
    const { act } = await engine();
    let seen;
    await act((call) => ((seen = [call.minitapeExtension, call.commandExtension]), SUCCESS));
    expect(seen).toEqual([null, null]);
  });

  test('the command parameters carry arguments in and results out', async () => {
    const { ask } = await engine();
    const parameters = { offset: 7, result: 0 };
    await ask(
      (call) => ((call.parameters.result = call.parameters.offset * 2), SUCCESS),
      parameters,
    );
    expect(parameters.result).toBe(14);
  });

  test('the SRB gives the CDB, its length, the direction and a timeout that overrides the default', async () => {
    const { act, sent } = await engine();
    await act((call) => {
      switch (call.callNumber) {
        case 0:
          call.srb.timeOutValue = 900;
          return send(call, REWIND);
        case 1:
          tapeClassAllocateSrbBuffer(call.srb, 12);
          return send(call, MODE_SENSE);
        case 2:
          tapeClassAllocateSrbBuffer(call.srb, 4);
          call.srb.dataOut = true;
          return send(call, MODE_SELECT);
        default:
          return SUCCESS;
      }
    });
    expect(sent).toMatchObject([
      { cdb: REWIND, timeoutMs: 900_000, dataInLength: undefined, dataOut: undefined },
      { cdb: MODE_SENSE, timeoutMs: 42_000, dataInLength: 12, dataOut: undefined },
      { cdb: MODE_SELECT, timeoutMs: 42_000, dataInLength: undefined, dataOut: new Uint8Array(4) },
    ]);
  });

  test('a resend does not raise the call number', async () => {
    const { act, replies, sent } = await engine();
    replies.push(check('B/47/00'), check('B/47/00'));
    const routine = sending([REWIND], 2);
    await act(routine);
    expect([sent.length, routine.statuses.length]).toEqual([3, 2]);
  });

  test('the last status is SUCCESS at first, and an error only just after RETURN_ERRORS', async () => {
    const { act, replies } = await engine();
    replies.push(check('5/20/00'));
    const statuses: string[] = [];
    await act((call) => {
      statuses.push(call.lastStatus);
      if (call.callNumber === 0) return send(call, REWIND, RETURN_ERRORS);
      return call.callNumber === 1 ? TapeAction.CALLBACK : SUCCESS;
    });
    expect(statuses).toEqual([SUCCESS, TapeStatus.INVALID_DEVICE_REQUEST, SUCCESS]);
  });

  test('the retry flags have Windows’ values, and no retries by default', async () => {
    expect(RetryFlags).toEqual({
      RETRY_MASK: 0xffff,
      IGNORE_ERRORS: 0x10000,
      RETURN_ERRORS: 0x20000,
    });
    const { act, replies, sent } = await engine();
    replies.push(check('B/47/00'));
    await expect(act(sending([REWIND]))).rejects.toThrow();
    expect(sent).toHaveLength(1);
  });

  test('retry flags, SRB flags, transfer length and timeout are reset before each call', async () => {
    const { act } = await engine();
    let seen;
    await act((call) => {
      const { srb } = call;
      if (call.callNumber === 1) {
        seen = [call.retryFlags, srb.dataOut, srb.dataTransferLength, srb.timeOutValue];
        return SUCCESS;
      }
      tapeClassAllocateSrbBuffer(srb, 4);
      Object.assign(srb, { dataOut: true, timeOutValue: 5 });
      return send(call, MODE_SELECT, 3 | IGNORE_ERRORS);
    });
    expect(seen).toEqual([0, false, 0, 42]);
  });

  test('the buffer and the count of bytes received stay, to edit and send back', async () => {
    const { act, replies, sent } = await engine();
    replies.push(good([3, 0, 0x10, 0]));
    await act((call) => {
      const { srb } = call;
      switch (call.callNumber) {
        case 0:
          tapeClassAllocateSrbBuffer(srb, 12);
          return send(call, MODE_SENSE);
        case 1:
          return TapeAction.CHECK_TEST_UNIT_READY;
        case 2:
          srb.dataBuffer[0] = 0;
          Object.assign(srb, { dataOut: true, dataTransferLength: srb.bytesReceived });
          return send(call, MODE_SELECT);
        default:
          return SUCCESS;
      }
    });
    expect([...sent[2].dataOut]).toEqual([0, 0, 0x10, 0]);
  });

  test('two functions clear a CDB and allocate a zeroed buffer, up to a limit', async () => {
    const { act } = await engine();
    const failure = act(({ srb }) => {
      srb.cdb.fill(0xff);
      tapeClassZeroMemory(srb.cdb);
      expect(srb.cdb).toEqual(new Uint8Array(16));
      srb.dataBuffer = new Uint8Array(8).fill(1);
      expect(tapeClassAllocateSrbBuffer(srb, 8)).toBe(SUCCESS);
      expect([srb.dataBuffer, srb.dataTransferLength]).toEqual([new Uint8Array(8), 8]);
      expect(tapeClassAllocateSrbBuffer(srb, MAX_SRB_BUFFER)).toBe(SUCCESS);
      return tapeClassAllocateSrbBuffer(srb, MAX_SRB_BUFFER + 1);
    });
    await expect(failure).rejects.toMatchObject({ status: TapeStatus.INSUFFICIENT_RESOURCES });
  });
});

describe('what the routine returns', () => {
  test('SEND_SRB_AND_CALLBACK sends the SRB, and calls again if it succeeds', async () => {
    const { act, sent } = await engine();
    const routine = sending([REWIND, SPACE_ONE_FILE]);
    await act(routine);
    expect(sent.map(({ cdb }) => cdb)).toEqual([REWIND, SPACE_ONE_FILE]);
    expect(routine.statuses).toHaveLength(3);
  });

  test('CHECK_TEST_UNIT_READY sends the engine’s own command, under the same retry flags', async () => {
    const { ask, replies, sent } = await engine();
    replies.push(check('B/47/00'), check('2/3A/00'));
    const failure = ask((call) => {
      if (call.callNumber === 1) return call.lastStatus;
      send(call, REWIND, 1 | RETURN_ERRORS);
      return TapeAction.CHECK_TEST_UNIT_READY;
    });
    await expect(failure).rejects.toMatchObject({ status: 'NO_MEDIA', sense: { code: '2/3A/00' } });
    expect(sent.map(({ cdb }) => cdb)).toEqual([TEST_UNIT_READY, TEST_UNIT_READY]);
  });

  test('CALLBACK sends nothing', async () => {
    const { act, sent } = await engine();
    await act((call) => (call.callNumber ? SUCCESS : (send(call, REWIND), TapeAction.CALLBACK)));
    expect(sent).toEqual([]);
  });

  test('anything else ends the request: success, failure or warning', async () => {
    const { act } = await engine();
    expect(await act(() => SUCCESS)).toBeUndefined();
    expect(await act(() => TapeStatus.FILEMARK_DETECTED)).toBe('FILEMARK_DETECTED');
    await expect(act(() => TapeStatus.NOT_IMPLEMENTED)).rejects.toMatchObject({
      name: 'TapeError',
      status: 'NOT_IMPLEMENTED',
    });
  });
});

describe('when an SRB has failed and its retries are spent', () => {
  test('with neither flag the request fails, and the routine is not called again', async () => {
    const { act, replies } = await engine();
    replies.push(check('4/44/00'), check('4/44/00'));
    const routine = sending([REWIND], 1);
    await expect(act(routine)).rejects.toMatchObject({ status: 'IO_DEVICE_ERROR' });
    expect(routine.statuses).toHaveLength(1);
  });

  test.each([
    ['RETURN_ERRORS', RETURN_ERRORS, 'IO_DEVICE_ERROR'],
    ['IGNORE_ERRORS', IGNORE_ERRORS, 'SUCCESS'],
    ['both', RETURN_ERRORS | IGNORE_ERRORS, 'IO_DEVICE_ERROR'],
  ])('with %s the routine is called again', async (_, flags, status) => {
    const { act, replies, sent } = await engine();
    replies.push(check('4/44/00'), check('4/44/00'));
    const routine = sending([REWIND], 1 | flags);
    await act(routine);
    expect([routine.statuses[1], sent.length]).toEqual([status, 2]);
  });
});

test.each([
  ['throws', () => JSON.parse('{'), /threw/],
  ['leaves no CDB length', () => TapeAction.SEND_SRB_AND_CALLBACK, /CDB length/],
  [
    'leaves a length with no buffer',
    (c) => ((c.srb.dataTransferLength = 9), send(c, REWIND)),
    /transfer length/,
  ],
  ['leaves no timeout', (c) => ((c.srb.timeOutValue = NaN), send(c, REWIND)), /timeout/],
  ['returns a promise', async () => SUCCESS, /neither/],
  ['never completes', () => TapeAction.CALLBACK, new RegExp(`${MAX_ROUTINE_CALLS} calls`)],
])('a routine that %s fails the request and leaves the drive usable', async (_, routine, words) => {
  const { act, sent } = await engine();
  await expect(act(routine)).rejects.toMatchObject({
    status: 'MINICLASS_ERROR',
    message: expect.stringMatching(words),
  });
  expect(sent).toEqual([]);
  await act(sending([SPACE_ONE_FILE]));
  expect(sent).toHaveLength(1);
});

test('requests do not interleave', async () => {
  const { act, ask, sent } = await engine();
  await Promise.all([act(sending([REWIND, REWIND])), ask(sending([TEST_UNIT_READY]))]);
  expect(sent.map(({ cdb }) => cdb)).toEqual([REWIND, REWIND, TEST_UNIT_READY]);
});
