// How harts share the host's time.

export interface SchedulerSettings {
  /** False runs all harts in turn on one thread. */
  readonly parallel?: boolean;
}

export const runsInParallel = ({ parallel = true }: SchedulerSettings): boolean => parallel;
