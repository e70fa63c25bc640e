import { defineTapeElements, nativeConnector } from 'webusb-tape/elements';
import { signalJobs } from './signals.js';

defineTapeElements();
document.querySelector('tape-console')!.helper = nativeConnector(chrome.runtime);
signalJobs();

// To save memory the browser may discard a background tab, and a running job with it.
void chrome.tabs
  .getCurrent()
  .then((tab) => chrome.tabs.update(tab!.id!, { autoDiscardable: false }));
