/** Virtual time in milliseconds, and what is due in it. Actions due at the same time run in the order given. */
export class Timeline {
  now = 0;
  #due = [];

  after(delayMs, action) {
    const at = this.now + delayMs;
    const later = this.#due.findIndex((entry) => entry.at > at);
    this.#due.splice(later < 0 ? this.#due.length : later, 0, { at, action });
  }

  advance(ms) {
    const end = this.now + ms;
    while (this.#due[0]?.at <= end) {
      const { at, action } = this.#due.shift();
      // A busy loop on the board may have run past it.
      this.now = Math.max(this.now, at);
      action();
    }
    this.now = Math.max(this.now, end);
  }

  /** Advances until `condition` gives something. */
  until(what, condition, limitMs = 60000) {
    for (const end = this.now + limitMs; this.now <= end; this.advance(1)) {
      const result = condition();
      if (result) return result;
    }
    throw new Error(`gave up waiting for ${what}`);
  }
}
