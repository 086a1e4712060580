// The globals that a script has under `hartscope campaign`, beside those of every script.

/** A list stands for each of its values in turn. */
type Each<T> = T | readonly T[];

interface CampaignFault {
  /** Every time that the reference run comes to these addresses, or is in these functions. By default, anywhere. */
  at?: Each<string | bigint | number>;
  in?: Each<string> | readonly [start: bigint | number, end: bigint | number];
  hart?: number;
  priv?: "U" | "S" | "M";
  /** Of the instructions that match, only these, counting from 1. */
  nth?: Each<number>;
  /** Of the instructions that match, only one in so many. */
  every?: number;
  /** An effect as `inject` takes it, such as `flip` or `skip`. Any value in it may be a list. */
  [effect: string]: unknown;
}

interface CampaignEnding {
  /** What the guest printed after the start. */
  output: string;
  /** What `run` gave, or the message that it threw. */
  result: unknown;
  error: string | undefined;
  exitStatus: number | undefined;
  steps: number;
}

interface Campaign {
  /** Brings the guest to the state that every experiment starts from. */
  start?(): unknown;
  /** Runs the guest to the end of one experiment. By default it waits for the guest to power off. */
  run?(): unknown;
  /** A function is called after `start`. */
  faults: Each<CampaignFault> | (() => Each<CampaignFault> | Promise<Each<CampaignFault>>);
  /** Runs only so many of the experiments, chosen by the seed. */
  sample?: number | { count: number; seed?: number };
  /** The steps after which an experiment is a hang. */
  budget?: number;
  /** Gives the name of a class, or nothing to keep `outcome`. */
  judge?(
    ending: CampaignEnding & { outcome: "masked" | "wrong output" | "crash" | "hang"; reference: CampaignEnding },
  ): string | undefined | Promise<string | undefined>;
}

declare function campaign(definition: Campaign): void;

/** From `start` up to, but not including, `end`. */
declare function range(start: number, end: number, step?: number): number[];
declare function range(start: bigint, end: bigint | number, step?: bigint | number): bigint[];
