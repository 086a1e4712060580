// How far a campaign has come and how long is left, on stderr: one line that changes, or in a log, a line now and then.

const TERMINAL_MILLISECONDS = 200;
const LOG_MILLISECONDS = 10_000;
const CLEAR_LINE = "\r\x1b[K";

export function duration(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole} s`;
  const minutes = Math.floor(whole / 60);
  return minutes < 60 ? `${minutes} min ${whole % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export class Progress {
  private readonly total: number;
  private readonly earlier: number;
  private readonly began = performance.now();
  private readonly isTerminal = process.stderr.isTTY === true;
  private shownAt = this.began;
  private count = 0;

  /** `earlier` were done before this run. */
  constructor(total: number, earlier: number) {
    this.total = total;
    this.earlier = earlier;
  }

  private get seconds(): number {
    return (performance.now() - this.began) / 1000;
  }

  advance(): void {
    this.count++;
    const now = performance.now();
    if (now - this.shownAt < (this.isTerminal ? TERMINAL_MILLISECONDS : LOG_MILLISECONDS)) return;
    this.shownAt = now;
    const done = this.earlier + this.count;
    const rate = this.count / this.seconds;
    const line = `${done} of ${this.total} experiments, ${Math.round(rate)} a second, ${duration((this.total - done) / rate)} left`;
    process.stderr.write(this.isTerminal ? CLEAR_LINE + line : `${line}\n`);
  }

  /** Gives a line on what this run did. */
  finish(): string {
    if (this.isTerminal) process.stderr.write(CLEAR_LINE);
    const { count, seconds } = this;
    return `${count} experiments in ${seconds.toFixed(1)} s (${Math.round(count / seconds)} a second)`;
  }
}
