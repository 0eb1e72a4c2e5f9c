/** The uptime comes in whole seconds, and is read somewhere between a request and its answer. */
const SLACK_MS = 1500;

/** When the bridge started, by this device's clock, and whether it has done so again while the page was open. */
export class Start {
  at = null;
  isRestart = false;
  answeredAt = Infinity;
  #uptime = 0;

  note({ uptimeSeconds }, askedAt) {
    const [earliest, latest] = [askedAt, Date.now()].map((time) => time - 1000 * uptimeSeconds);
    const hasMoved = this.at === null || earliest - this.at > SLACK_MS || this.at - latest > SLACK_MS;
    // This device's clock may have been set, or the two may have drifted, so a restart must fall after the last answer.
    const hasRestarted = uptimeSeconds < this.#uptime || (hasMoved && earliest > this.answeredAt - SLACK_MS);
    this.isRestart ||= hasRestarted;
    // Otherwise each time would flicker by a second.
    if (hasMoved || hasRestarted) this.at = latest;
    this.#uptime = uptimeSeconds;
    this.answeredAt = Date.now();
  }
}
