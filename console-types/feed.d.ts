// What the live feed sends. Each group names the module of the console's server that writes it.

// encoding.py

/** An array's bytes in base64. */
type Packed = string;
/** Null stands for what is not a number. */
type Series = (number | null)[];
/** `[x, y]`. */
type Point = number[];
/** A shape's outlines and holes. */
type Rings = Point[][];

// feed.py

type Want = [site: string, part: keyof Parts];

interface Update {
  /** It changes when a site's file has. */
  edition: number;
  sites: Summary[];
  parts: [...Want, content: Parts[keyof Parts] | null][];
}

// verdict.py and summary.py

type Level = "no-exit" | "over" | "warning" | "no-data" | "partial" | "clear" | "ended";

interface ZoneState {
  name: string;
  threshold: number;
  level: Level;
  density: number | null;
  count: number | null;
  fruin: string | null;
  at_least: boolean;
  seconds_to_threshold: number | null;
  chance: number | null;
  margin: number;
  is_early: boolean;
  rests_on: string;
  again: number[];
}

interface Summary {
  name: string;
  level: Level;
  headline: string;
  action: string;
  zones: ZoneState[];
  notes: string[];
  kind: "drill" | "replay" | "live" | null;
  t: number | null;
  run: number | null;
  people: number | null;
  at_least: boolean;
  is_counted: boolean;
  has_outlook: boolean;
  open_exits: string[] | null;
  standing: Action[];
  endable: Endable[];
  offers: Advice[];
  decided: (Execution & { was_advised: boolean }) | null;
  alarms: OpenAlarm[];
  shelf: Shelved[];
  has_alarm_service: boolean;
  /** It grows with each event. */
  events: number;
  paused: boolean;
  /** Only in playback. */
  is_past?: boolean;
  /** Only of a site with levels. The most urgent first, and of calm ones the fullest. */
  levels?: StoreyState[];
  /** Only of a site with ways, and empty while it has no data. */
  ways?: WaySetting[];
}

interface Endable {
  id: string;
  instruction: string;
  /** What staff must do to end it. */
  ending: string;
}

// alarm_list.py

type Severity = "low" | "high" | "critical";

interface OpenAlarm {
  id: string;
  name: string;
  message: string;
  severity: Severity;
  state: "raised" | "escalated" | "acknowledged";
  /** Since it was raised, which was at site time `t`. */
  seconds: number;
  run: number;
  t: number;
  by: string;
}

interface Shelved {
  /** The id of one of its alarms. */
  alarm: string;
  name: string;
  is_open: boolean;
  /** That are left. */
  seconds: number;
  by: string;
  reason: string;
}

// level_states.py

interface StoreyState {
  name: string;
  state: Level;
  people: number | null;
  at_least: boolean;
}

// way_settings.py

interface WaySetting {
  name: string;
  /** Whether it differs from what the site file gives for now. */
  unusual: boolean;
  open: boolean;
  towards: string | null;
  running: boolean;
  lanes: number;
  free: boolean;
  held: { towards: string | null; seconds: number } | null;
  /** On a connector that is in view. */
  people: number | null;
  at_least: boolean;
}

// feed_parts.py

interface Parts {
  people: People;
  forecast: Forecast;
  outlook: Outlook;
  densities: Densities;
  history: SiteHistory;
}

interface DensityMaps {
  x: number;
  y: number;
  cell: number;
  rows: number;
  columns: number;
  density: Packed;
}

/** The keys of a site's only floor, or those of each level and of each connector but lifts. */
type ByRegion<Content> = Content | { regions: (Content & { level: string })[] };

type People = { t: number; run: number } & ByRegion<RegionPeople>;

interface RegionPeople {
  ids: Packed;
  xy: Packed;
  unseen: Rings;
  undercounted: Rings;
  counted: Rings;
  /** Null for a level or connector with nobody on it. */
  map: DensityMaps | null;
}

type Forecast = { t: number; run: number; points: number } & ByRegion<RegionForecast>;

interface RegionForecast {
  xy: Packed;
  covariance: Packed;
}

interface Outlook {
  t: number;
  run: number;
  ahead: number[];
  /** Empty under a plan. */
  long_ahead: number[];
  /** On the whole floor. */
  exposure: Exposure | null;
  /** Only those that have data. */
  zones: ZoneOutlook[];
  maps: (ByRegion<DensityMaps> & { ahead: number[] }) | null;
}

interface ZoneOutlook {
  name: string;
  low: Series;
  median: Series;
  high: Series;
  peak: number;
  chance: number;
  /** 0 if `chance` is. */
  seconds_to_threshold: number;
  exposure: Exposure | null;
  long: { low: Series; median: Series; high: Series } | null;
}

/** Means over an outlook's runs. Null stands for none. */
interface Exposure {
  seconds_above_4: number;
  seconds_above_6: number;
  person_seconds_above_4: number;
  person_seconds_above_6: number;
  peak_pressure: number;
}

interface Densities {
  seconds: number;
  /** Never empty. */
  t: number[];
  expected_t: number[];
  zones: { name: string; observed: Series; expected: Series }[];
}

// history.py

interface SiteHistory {
  decisions: Decision[];
  models: Model[];
}

/** Advice that nobody decided has no execution, and what staff did on their own has no advice. */
type Decision = { id: string; outcome: Outcome | null } & (
  | { advice: Advice; execution: null }
  | { advice: Advice | null; execution: Execution }
);

interface Outcome {
  accepted: boolean;
  cut_short: boolean;
  error: number | null;
  within_band: number | null;
  ahead: number[];
  zones: { name: string; low: Series; expected: Series; high: Series; observed: Series }[];
}

interface Model {
  name: string;
  current: number;
  pinned: boolean;
  versions: (ModelVersion & { rolled_back: string })[];
}
