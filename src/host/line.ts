export interface LineEvents {
  /** The line reuses `chunk`. */
  onData(chunk: Uint8Array): void;
  onChange(isUp: boolean): void;
}

/** The wire to the controllers, already open. */
export interface Line {
  listen(events: LineEvents): void;
  /** The caller reuses `bytes`. */
  write(bytes: Uint8Array): void;
  /** Closes the port and sets it up afresh. What is written meanwhile is lost. */
  reopen?(): void;
  close(): Promise<void>;
}
