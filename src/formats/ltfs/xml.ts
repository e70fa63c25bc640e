// XML as a stream. No DTD is read, so the only entities are XML's own five.
import { SaxesParser } from 'saxes';
import { KiB, MiB } from '../../core/bytes.js';
import { messageOf, TapeError } from '../../core/error.js';
import { malformed, pastLimit } from '../errors.js';

export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
/** A folder takes two levels. */
const MAX_DEPTH = 4200;
const MAX_BYTES_BETWEEN_TAGS = 1 * MiB;
const PIECE_BYTES = 64 * KiB;

export type XmlAttributes = Readonly<Record<string, string>>;

export interface XmlVisitor {
  open(name: string, attributes: XmlAttributes): void;
  text(text: string): void;
  close(name: string): void;
}

export class XmlReader {
  /** The outermost element has closed. What follows it, such as padding, is not read. */
  hasEnded = false;
  readonly #parser = new SaxesParser({ xmlns: false, position: false });
  readonly #decoder = new TextDecoder('utf-8', { fatal: true });
  #depth = 0;
  #bytesSinceTag = 0;

  constructor(visitor: XmlVisitor) {
    const text = (piece: string): void => visitor.text(piece);
    this.#parser.on('text', text);
    this.#parser.on('cdata', text);
    this.#parser.on('opentag', ({ name, attributes }) => {
      if (++this.#depth > MAX_DEPTH) throw pastLimit(`It is over ${MAX_DEPTH} elements deep.`);
      this.#bytesSinceTag = 0;
      visitor.open(name, attributes);
    });
    this.#parser.on('closetag', ({ name }) => {
      this.#bytesSinceTag = 0;
      visitor.close(name);
      if (--this.#depth === 0) this.hasEnded = true;
    });
  }

  push(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length && !this.hasEnded; at += PIECE_BYTES) {
      if (this.#bytesSinceTag > MAX_BYTES_BETWEEN_TAGS) {
        throw pastLimit('It has over 1 MiB of text between two tags.');
      }
      const piece = bytes.subarray(at, at + PIECE_BYTES);
      this.#bytesSinceTag += piece.length;
      try {
        this.#parser.write(this.#decoder.decode(piece, { stream: true }));
      } catch (error) {
        if (error instanceof TapeError) throw error;
        if (!this.hasEnded) throw malformed(`Its XML is damaged: ${messageOf(error)}`);
      }
    }
  }
}

/** A copy that does not keep alive the whole piece of XML that `text` was cut from. */
export const detached = (text: string): string => ` ${text}`.slice(1);

export function wholeNumber(text: string | undefined, name: string): number {
  const value = /^\s*\d+\s*$/.test(text ?? '') ? Number(text) : NaN;
  if (Number.isSafeInteger(value)) return value;
  throw malformed(`Its <${name}> is ${text === undefined ? 'missing' : 'not a whole number'}.`);
}

export const isTrue = (text: string | undefined): boolean =>
  text !== undefined && text !== 'false' && /^\s*(true|1)\s*$/i.test(text);

const REFERENCES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };
const reference = (character: string): string =>
  REFERENCES[character] ?? `&#${character.charCodeAt(0)};`;

/** A parser would turn a bare carriage return into a line feed. */
export const escapeText = (text: string): string => text.replace(/[&<>\r]/g, reference);

export function attributesXml(attributes: XmlAttributes): string {
  let xml = '';
  for (const name in attributes) {
    xml += ` ${name}="${attributes[name]!.replace(/[&<>"\t\n\r]/g, reference)}"`;
  }
  return xml;
}

export const element = (name: string, value: string | number | boolean, attributes = ''): string =>
  `<${name}${attributes}>${escapeText(String(value))}</${name}>\n`;

export const group = (name: string, xml: string): string => `<${name}>\n${xml}</${name}>\n`;

// eslint-disable-next-line no-control-regex
const NOT_XML = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff\ud800-\udfff]/u;
export const fitsXml = (text: string): boolean => !NOT_XML.test(text);
