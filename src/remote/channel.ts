export interface ChannelListener {
  /** The listener may keep the bytes. */
  message(bytes: Uint8Array): void;
  closed(reason?: string): void;
}

/** Carries whole binary messages to and from a helper, in order. */
export interface HelperChannel {
  /** Sends `head` and `body` as one message. Both may be reused once this returns. */
  send(head: Uint8Array, body: Uint8Array): void;
  close(): void;
}

/** Opens a new channel each time it is called. */
export type HelperConnector = (listener: ChannelListener) => HelperChannel;
