// What the pages ask over HTTP, and the answers. Each group names the server's module.

interface Gets {
  "api/session": { query: Record<string, never>; answer: Session };
  "api/sites": { query: Record<string, never>; answer: Layout[] };
  "api/cameras": { query: { site: string }; answer: { cameras: CameraStatus[] } };
  "api/events": {
    query: { site: string; since: string; until: string; kinds: string };
    answer: { events: RecordedEvent[]; left_out: number };
  };
  "api/playback": {
    query: { site: string; run: string; t: string };
    answer: { site: Summary; parts: { [Name in keyof Parts]?: Parts[Name] | null } };
  };
  "api/playback/at": { query: { site: string; time: string }; answer: { run: number; t: number } };
  "api/demo": { query: Record<string, never>; answer: { site: string; phase: DemoPhase } };
  "api/demo/courses": { query: Record<string, never>; answer: Courses };
  "api/demo/step": { query: { index: string }; answer: { sides: CourseStep[] } };
}

interface Posts extends Orders {
  "api/what-if": { content: { site: string; plan: Plan }; answer: Futures };
  "api/demo/again": { content: object; answer: object };
}

// decisions.py

interface Orders {
  "api/decide": {
    content: { site: string; advice_id: string; accept: boolean; reason: string; by?: string };
    answer: Execution;
  };
  "api/propose": { content: { site: string; plan: Plan; by?: string }; answer: Advice };
  "api/end": { content: { site: string; execution_id: string; reason: string; by?: string }; answer: Execution };
  "api/record": { content: { site: string; plan: Plan; reason: string; by?: string }; answer: Execution };
  "api/acknowledge": { content: { site: string; alarm_id: string; by?: string }; answer: object };
  "api/shelve": {
    content: { site: string; alarm_id: string; seconds: number; reason?: string; by?: string };
    answer: object;
  };
  "api/note": { content: { site: string; text: string; about: string; by?: string }; answer: object };
  "api/incident": { content: Period & { site: string; by?: string }; answer: { id: string } };
}

interface Period {
  run: number;
  start: number;
  stop: number;
  title: string;
}

// record.py

interface RecordedEvent {
  kind: string;
  state: string;
  /** Both in words. */
  event: string;
  time: string;
  run: number;
  t: number;
  about: string;
  message: string;
  by: string;
  reason: string;
  /** Only of an alarm. */
  name?: string;
  severity?: Severity;
  shelved?: boolean;
}

// language.py

interface Language {
  code: string;
  notice: string;
  messages: Record<string, string>;
  /** Of all languages, by their codes. */
  names: Record<string, string>;
}

// displays.py

interface Display {
  language: string;
  /** Empty at a live site. */
  not_real: string;
  is_current: boolean;
}

type SignDisplay = Display & { messages: SignMessage[] };
type StewardDisplay = Display & { tasks: Task[] };

interface SignMessage {
  symbol: "arrow" | "wait" | "closed" | "notice";
  words: string;
  turn: number;
  whom: string;
}

interface Task {
  post: string;
  instruction: string;
  seconds_left: number | null;
  is_ending: boolean;
}

// The demo's service.py

type DemoPhase = "starting" | "preparing" | "playing" | "deciding" | "following" | "comparing" | "done";

/** Its `sides` are what happened, and what would have. */
interface Courses {
  accepted: boolean;
  instruction: string;
  t: number[];
  zone: string;
  sides: { peak_density: number; person_seconds_above_4: number; still_inside: number; densities: number[] }[];
}

interface CourseStep {
  people: People;
  open_exits: string[];
}

// session.py

interface Session {
  operator: boolean;
  name: string;
  signed_in: boolean;
  is_demo?: boolean;
}

// layout.py

/** `[left, bottom, right, top]`. */
type Bounds = number[];

interface Area {
  name: string;
  rings: Rings;
  /** At a site with levels: its level or connector. */
  level?: string;
}

interface Way {
  name: string;
  kind: "stairs" | "ramp" | "escalator" | "lift" | "gate" | "door";
  /** What people walk or ride on, or a gate line's cabinets. */
  rings: Rings;
  /** The names of its forward and its backward direction. A lift has none. */
  towards: string[];
  /** A connector's ends or stops, a gate line's lanes, or the door. */
  seams: Seam[];
}

interface Seam {
  /** Empty at a site without levels. */
  level: string;
  middle: Point;
  /** Into a connector, or forward through a lane or a door. */
  normal: Point;
  width: number;
}

/** What the floor's painters take: the shapes on one level of a running site, or of a draft. */
interface Shapes {
  storey?: string;
  ways?: Way[];
  underlay?: Underlay;
  bounds: Bounds;
  floor: Rings;
  middle: Point;
  exits: (Area & { middle: Point; open: boolean })[];
  entrances: Area[];
  zones: (Area & { middle: Point })[];
}

interface Layout extends Shapes {
  name: string;
  zones: Zone[];
  cameras: string[];
  signs?: string[];
  /** The highest first. */
  levels?: { name: string; elevation: number; floor: Rings; middle: Point; cameras: string[]; underlay?: Underlay }[];
}

/** The scripts add the `address` of its picture, or in Set-up the `picture` itself. */
interface Underlay {
  corner: Point;
  width: number;
  edition?: number;
  address?: string;
  picture?: ImageBitmap;
}

interface Zone extends Area {
  middle: Point;
  threshold: number;
  /** At a site with levels: where it is, in words. Empty if its name says so. */
  place?: string;
}

// cameras.py

interface CameraStatus {
  camera: string;
  up: boolean;
  problem: string;
  fault: string;
  lower_bound: string;
}

// what_if.py

interface Futures {
  open_exits: string[];
  without: Outlook;
  planned: Outlook;
  saving: Saving | null;
  /** The higher level first. */
  exposure: ExposureChange[];
}

/** Person-seconds on the whole floor above `level` people/m². */
interface ExposureChange {
  level: number;
  without: number;
  planned: number;
  /** −1 for a clear cut, 1 for a clear rise, else 0. */
  sign: number;
}

interface Saving {
  mean: number;
  low: number;
  high: number;
}
