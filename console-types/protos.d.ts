// Messages of protos/crowdtwin/v1, as `fields` in the console's encoding.py writes them.
// A field that is `optional`, or is itself a message, is left out unless it is set.

interface Header {
  site: string;
  /** Protobuf's JSON writes 64-bit integers as text. "0" is a live site. */
  run: string;
  t: number;
}

/** `towards` is a level or a point of the compass, or empty for both directions. */
interface WayActionDetails {
  open_way: { way: string };
  close_way: { way: string };
  stop_escalator: { way: string };
  run_escalator: { way: string; towards: string };
  set_one_way: { way: string; towards: string };
  set_lanes: { way: string; lanes: number; free: boolean };
  hold_at: { way: string; seconds: number; towards: string };
}

interface ActionDetails extends WayActionDetails {
  open_exit: { exit: string };
  close_exit: { exit: string };
  hold_entrance: { entrance: string; seconds: number };
  send: {
    zone: string;
    exit: string;
    share?: number;
    seconds?: number;
    via: { x: number; y: number }[];
    /** Of `via`. Empty at a site without levels. */
    level?: string;
  };
  post_guide: {
    name: string;
    position: { x: number; y: number };
    exit: string;
    reach?: number;
    seconds?: number;
    level?: string;
    place?: string;
  };
  change_inflow: { entrance: string; factor: number };
}

type ActionKind = keyof ActionDetails;
type WayActionKind = keyof WayActionDetails;

/** Exactly one kind is set. */
type Action = Partial<ActionDetails>;

interface Plan {
  actions: Action[];
}

type AdviceState =
  `ADVICE_STATE_${"UNSPECIFIED" | "OFFERED" | "ACCEPTED" | "REJECTED" | "EXPIRED" | "WITHDRAWN"}`;

interface Advice {
  header: Header;
  id: string;
  state: AdviceState;
  plan?: Plan;
  instruction: string;
  benefit: string;
  effect?: Effect;
  offered: number;
  expires: number;
  accepts_itself?: number;
  reason: string;
  proposals: { instruction: string; fault: string; in_words: string }[];
  ends: string;
}

interface Effect {
  zone: string;
  peak_without: number;
  peak_with: number;
  saving: number;
  saving_low: number;
  saving_high: number;
  runs: number;
  candidates: number;
}

interface Execution {
  header: Header;
  id: string;
  accepted: boolean;
  by: string;
  decided_at: number;
  reason: string;
  plan?: Plan;
  instruction: string;
}

/** A double that need not be finite. */
type Figure = number | "NaN" | "Infinity" | "-Infinity";

interface ModelVersion {
  number: number;
  promoted: boolean;
  parent: number;
  cause: string;
  measure: string;
  parent_error: Figure;
  error: Figure;
  margin: Figure;
  evidence: string;
  /** The console drops the weights. */
  content: "";
  trained_at: number;
}
