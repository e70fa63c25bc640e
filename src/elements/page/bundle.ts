// The one script tag: it registers the elements, and offers the rest as `WebUsbTape`.
import { defineTapeElements } from '../define.js';

export { HelperClient } from '../../remote/helper-client.js';
export { TapeError } from '../../core/error.js';
export { TapeStatus } from '../../core/status.js';
export { TapeDrive } from '../../drive/tape-drive.js';
export { requestTapeDevice } from '../../usb/browser.js';
export { MemoryCartridge, VirtualTapeDrive } from '../../virtual/index.js';
export { nativeConnector } from '../../remote/native-channel.js';

defineTapeElements();
