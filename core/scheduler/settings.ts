// How harts share the host's time, and where a run comes from.

export interface SchedulerSettings {
  /** False runs all harts in turn on one thread. */
  readonly parallel?: boolean;
  /** Harts take turns, and time comes from the instruction count. `seed`, `record` and `replay` each imply it. */
  readonly deterministic?: boolean;
  /** Varies the turns. With 0, the default, they are equal and in order. */
  readonly seed?: number;
  /** False takes no checkpoints in deterministic mode, and so cannot go back. */
  readonly keepsHistory?: boolean;
  /** The file to write the run's input to. */
  readonly record?: string;
  /** The recording to take the run's input from. */
  readonly replay?: string;
  /** The snapshot file to start from. The number of harts and the RAM's size then default to its own. */
  readonly restore?: string;
}

export const isDeterministic = ({ deterministic, seed, record, replay }: SchedulerSettings): boolean =>
  deterministic === true || [seed, record, replay].some((setting) => setting !== undefined);

export const runsInParallel = (settings: SchedulerSettings): boolean =>
  settings.parallel !== false && !isDeterministic(settings);
