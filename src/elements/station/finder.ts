import { getTapeDevices, requestTapeDevice, watchTapeDevices } from '../../usb/browser.js';
import { HelperWatch, type HelperTarget } from './helper-watch.js';
import type { Link } from './link.js';
import type { Offer } from './offer.js';

function usbOffer(device: USBDevice): Offer {
  const { vendorId, productId, serialNumber, manufacturerName, productName } = device;
  return {
    key: `usb:${vendorId}:${productId}:${serialNumber}`,
    route: 'usb',
    name: [manufacturerName, productName].filter(Boolean).join(' ') || 'USB device',
    virtual: false,
    readOnly: false,
    inUse: false,
    open: () => Promise.resolve(device),
  };
}

/** Finds drives by the helper and by WebUSB, and connects where there is no choice to make. */
export class Finder {
  helper: HelperWatch | undefined;
  #usb: readonly Offer[] = [];
  #stopUsb: (() => void) | undefined;
  /** Cleared when the user disconnects, so that the page does not undo that. */
  #eager = true;
  /** Not tried again unasked until it has been away. */
  #failedKey: string | undefined;
  readonly #link: Link;
  readonly #changed: () => void;

  constructor(link: Link, changed: () => void) {
    this.#link = link;
    this.#changed = changed;
  }

  get offers(): readonly Offer[] {
    return [...(this.helper?.offers ?? []), ...this.#usb];
  }

  start(target: HelperTarget | undefined): void {
    // A framework may make its connector anew at each render, which must not end a job.
    const current = this.helper?.target;
    const isSame =
      typeof target === 'function' ? typeof current === 'function' : target === current;
    if (target && !isSame) {
      this.helper?.close();
      this.helper = new HelperWatch(target, () => this.#review());
      this.#review();
    }
    if (this.#stopUsb) return;
    this.#stopUsb = watchTapeDevices(() => void this.#listUsb());
    void this.#listUsb();
  }

  stop(): void {
    this.helper?.close();
    this.#stopUsb?.();
    this.helper = this.#stopUsb = this.#failedKey = undefined;
    this.#usb = [];
    this.#eager = true;
  }

  async lookAgain(): Promise<void> {
    this.#failedKey = undefined;
    await Promise.all([this.helper?.list(), this.#listUsb()]);
  }

  /** Shows the browser's chooser. False if it gave no device. */
  async askForUsb(): Promise<boolean> {
    const device = await requestTapeDevice();
    if (!device) return false;
    this.#usb = (await getTapeDevices()).map(usbOffer);
    await this.connect(usbOffer(device));
    return true;
  }

  async connect(offer: Offer): Promise<void> {
    await this.#link.connect(offer);
    this.#failedKey = this.#link.error ? offer.key : undefined;
  }

  disconnect(): Promise<void> {
    this.#eager = false;
    return this.#link.disconnect();
  }

  async #listUsb(): Promise<void> {
    const devices = await getTapeDevices();
    if (!this.#stopUsb) return;
    this.#usb = devices.map(usbOffer);
    this.#review();
  }

  #review(): void {
    const link = this.#link;
    const { offers } = this;
    const own = offers.find(({ key }) => key === link.offer?.key);
    if (!own && (link.offer?.route === 'helper' || link.offer?.route === 'usb')) link.lose();
    if (!offers.some(({ key, inUse }) => key === this.#failedKey && !inUse)) {
      this.#failedKey = undefined;
    }
    const isSettled = this.helper?.state !== 'connecting';
    const only = this.#eager && isSettled && offers.length === 1 ? offers[0] : undefined;
    const wanted = link.state === 'lost' ? own : link.state === 'none' ? only : undefined;
    if (wanted && !wanted.inUse && wanted.key !== this.#failedKey) void this.connect(wanted);
    this.#changed();
  }
}
